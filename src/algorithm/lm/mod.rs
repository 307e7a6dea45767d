//! Scoring, checking, mending and comparing language models.
