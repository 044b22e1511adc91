check_strategy = None
