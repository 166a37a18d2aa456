"""Reading and writing files. No numerical code touches one."""
