//! Integer ids for states, labels and parameters.

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub(crate) u32);

        impl $name {
            #[inline]
            pub(crate) fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// Its position, from 0.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// A state of one machine. Like an index, it means nothing to another machine.
    StateId
}
id! {
    /// A symbol of one machine.
    Label
}
id! {
    /// One weight of one machine: an arc, a final, failure or start weight, or a number in an
    /// expression.
    ParamId
}

impl Label {
    /// The empty string, ε.
    pub const EPSILON: Self = Self(0);
    /// `<s>`: the first word of a history, never on an arc.
    pub(crate) const BEGIN: Self = Self(u32::MAX - 1);
    /// `</s>`: a final weight is stored as an arc on this label.
    pub(crate) const END: Self = Self(u32::MAX);
}

/// Marks an absent entry in an array of ids.
pub(crate) const NONE: u32 = u32::MAX;

/// The most states, symbols or weights that 32-bit ids can tell apart, with room for the marks.
pub(crate) const MAX_IDS: usize = (u32::MAX / 2) as usize;
