//! Tables for language models: scores, findings and differences.
