"""Which of a trace's series belong to which sites."""
