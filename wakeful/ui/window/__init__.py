"""The live window and the start dialog. They run in a process of their own."""
