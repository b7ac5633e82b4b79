"""Getting text, measures and thumbnails out of files, one kind of file each."""
