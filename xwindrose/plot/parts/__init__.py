"""What several pictures share: the page, panels, colours, words, the compass and the map."""
