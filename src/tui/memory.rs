//! What the views remember about one model. Each keeps a type of its own here, so that a new view
//! needs no field in any shared struct.

use crate::machine::ParamId;
use std::any::{Any, TypeId};
use std::collections::HashMap;

/// Finds a weight again in a machine of another shape, if it is still there.
pub(super) type SameParam<'a> = &'a dyn Fn(ParamId) -> Option<ParamId>;

/// State that is kept for as long as its model is open.
pub(super) trait Remembered: Any + Send {
    /// Called when the machine's shape has changed, after which old ids mean nothing.
    fn reshape(&mut self, _same_param: SameParam) {}
}

/// At most one value of each type.
#[derive(Default)]
pub(super) struct Memory(HashMap<TypeId, Box<dyn Remembered>>);

impl Memory {
    /// The value of this type, which starts as its default.
    pub fn of<T: Remembered + Default>(&mut self) -> &mut T {
        let entry = self.0.entry(TypeId::of::<T>()).or_insert_with(|| Box::new(T::default()));
        let value: &mut dyn Any = entry.as_mut();
        value.downcast_mut().expect("a value is kept under its own type")
    }

    /// The value of this type, if [`Memory::of`] has made it.
    pub fn peek<T: Remembered>(&self) -> Option<&T> {
        let value: &dyn Any = self.0.get(&TypeId::of::<T>())?.as_ref();
        value.downcast_ref()
    }

    /// A copy of the value of this type.
    pub fn get<T: Remembered + Default + Clone>(&self) -> T {
        self.peek().cloned().unwrap_or_default()
    }

    pub fn reshape(&mut self, same_param: SameParam) {
        for value in self.0.values_mut() {
            value.reshape(same_param);
        }
    }
}
