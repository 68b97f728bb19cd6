"""This package's own estimators, which are not peer-reviewed."""
