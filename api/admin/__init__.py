"""The management API. Its functions check the caller, and then do what the commands do."""
