def marc_flavour(record):
    return "marc21"
