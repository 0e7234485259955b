from support.corpus import corpus, corpus_folder, feature_cache  # noqa: F401
