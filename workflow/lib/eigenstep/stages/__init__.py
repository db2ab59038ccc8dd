"""The stages of the pipeline: a file for each rule, named as its rule file and its script are."""
