//! Writing any of the formats of arcs.

use super::conventions::{Conventions, Source};
use super::flat::Flat;
use super::order::ArcOrder;
use super::spelling::Spelling;
use super::{encode, print, target};
use crate::base::Result;
use crate::format::kind::Format;
use crate::format::origin::Layout;
use crate::format::writing::{Writing, Written};
use std::io::Write;
use std::sync::Arc;

pub(in crate::format) fn write(writing: &Writing, out: &mut dyn Write) -> Result<Written> {
    let old = writing.layout::<Conventions>();
    if let Some(text) = old.and_then(|old| print::patch(old, writing)) {
        out.write_all(text.as_bytes())?;
        return Ok(writing.as_before());
    }
    let dialect = target::choose(writing)?;
    let machine = &target::adapt(dialect, writing)?;
    let writing = &Writing { machine, ..*writing };
    let flat = Flat::new(writing, dialect);
    let spelling = Spelling::new(&flat, writing, old)?;
    let order = ArcOrder::new(&flat, &spelling, writing);

    let mut new = Conventions {
        dialect,
        scale: flat.scale,
        phi_final: flat.phi_final,
        tables: spelling.tables.clone(),
        ids_outside: spelling.has_ids && spelling.embedded.contains(&false),
        embedded: spelling.embedded,
        epsilon: Some(spelling.epsilon().to_owned()),
        phi: spelling.marking().cloned(),
        ..Conventions::default()
    };
    match writing.format {
        Format::Fst => new.storage = Some(encode::write(&flat, &spelling, &order, writing, out)?),
        _ => new.acceptor = print::write(&flat, &spelling, &order, writing, out)?,
    }
    if let Some(old) = old {
        carry_over(old, &mut new, &order);
        if let Some(loss) = &old.loss {
            writing.note(loss.as_str());
        }
    }
    Ok(Written { interpretation: new.interpretation(), layout: Layout::new(Arc::new(new)) })
}

/// Keeps what the next save needs, and what this file still has in common with the old one.
fn carry_over(old: &Conventions, new: &mut Conventions, order: &ArcOrder) {
    new.pairs = old.pairs.clone();
    new.heading = old.heading.clone();
    new.sorted_side = if let ArcOrder::Sorted(side) = *order { side } else { old.sorted_side };
    if let ArcOrder::AsRead(_) = order
        && let Some(Source { machine, places, .. }) = old.source.as_deref()
    {
        let source = Source { machine: machine.clone(), places: places.clone(), text: None };
        new.source = Some(Arc::new(source));
    }
}
