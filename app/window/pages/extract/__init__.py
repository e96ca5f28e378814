"""The Extract page: the toolkit's steps as plots, the result, and the choices behind it."""
