"""Tables as people and spreadsheets save them: of parameters, and of counts."""
