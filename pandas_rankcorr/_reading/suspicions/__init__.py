"""Signs that input is not what was meant. Each check yields warnings and changes nothing."""
