from ..reader import Reader

MARC21 = UNIMARC = READER = Reader(lambda input: False, lambda input, options: iter(()))
