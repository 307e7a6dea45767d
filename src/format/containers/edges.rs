//! What the readers of all types share: from the fields of an arc to an edge of a graph.

use crate::base::{Result, Wide};
use crate::format::cursor::{array, damaged};
use crate::format::fst::{ArcType, Graph, Header};
use crate::format::reading::Reading;
use crate::machine::{Scale, StateId};

/// Fills a graph one state at a time. Arcs leave the state that is not yet finished.
pub(super) struct Edges {
    pub graph: Graph,
    arc_type: ArcType,
    scale: Scale,
}

impl Edges {
    pub fn new(header: &Header, reading: &Reading) -> Result<Self> {
        Ok(Self {
            graph: Graph::default(),
            arc_type: ArcType::named(&header.arc_type)?,
            scale: reading.options.weights.unwrap_or(Scale::Cost),
        })
    }

    pub fn weight_bytes(&self) -> usize {
        self.arc_type.weight_bytes()
    }

    /// The weight that `bytes` begin with.
    #[inline(always)]
    pub fn weight(&self, bytes: &[u8]) -> Result<Wide> {
        let number = match self.arc_type.is_double {
            true => f64::from_le_bytes(array(bytes, 0)),
            false => f32::from_le_bytes(array(bytes, 0)).into(),
        };
        if number == f64::INFINITY && self.scale == Scale::Cost {
            return Ok(Wide::ZERO);
        }
        self.scale.weight(number)
    }

    #[inline(always)]
    pub fn arc(&mut self, labels: [i32; 2], target: i32, weight: Wide) -> Result<()> {
        let [Ok(input), Ok(output)] = labels.map(u32::try_from) else {
            return Err(damaged("an arc has a negative label"));
        };
        let tokens = [self.graph.id(input), self.graph.id(output)];
        let source = StateId::new(self.graph.states);
        self.graph.push(source, tokens, StateId(target.cast_unsigned()), weight);
        Ok(())
    }

    pub fn finish_state(&mut self, final_weight: Wide) -> Result<()> {
        if !final_weight.is_zero() {
            self.graph.push_final(StateId::new(self.graph.states), final_weight);
        }
        self.graph.states += 1;
        self.graph.check_size()
    }
}

#[inline(always)]
pub(super) fn int_at(bytes: &[u8], at: usize) -> i32 {
    i32::from_le_bytes(array(bytes, at))
}
