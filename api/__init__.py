"""What programs call: the HTTP routes and the Space class."""
