"""Long work on recorded runs, each in a child process of low priority."""
