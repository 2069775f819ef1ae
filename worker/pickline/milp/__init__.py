"""Mixed-integer programs, solved by CBC through python-mip in a process that can be killed."""
