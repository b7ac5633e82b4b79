from ..reader import Reader

READER = Reader(lambda input: False, lambda input, options: iter(()))
