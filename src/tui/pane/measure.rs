//! The three forms of a second moment, which the Hessian and E₂ panes go through.

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) enum Measure {
    #[default]
    Raw,
    Covariance,
    Correlation,
}

impl Measure {
    pub fn next(self) -> Self {
        match self {
            Self::Raw => Self::Covariance,
            Self::Covariance => Self::Correlation,
            Self::Correlation => Self::Raw,
        }
    }

    /// Its column, given that of the raw quantity.
    pub fn column(self, raw: &'static str) -> &'static str {
        match self {
            Self::Raw => raw,
            Self::Covariance => "cov",
            Self::Correlation => "corr",
        }
    }
}
