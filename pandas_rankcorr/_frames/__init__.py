"""The pandas side: columns to arrays, pairs and groups to tasks, results to frames."""
