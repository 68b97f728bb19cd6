"""The estimators of Tu, Li and Shepherd (2025), and the rank ICC that they build on."""
