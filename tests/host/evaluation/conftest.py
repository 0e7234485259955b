from support.corpus import corpus, corpus_folder  # noqa: F401
