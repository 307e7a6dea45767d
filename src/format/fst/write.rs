//! Writing any of the formats of arcs.

use super::conventions::Conventions;
use super::flat::Flat;
use super::spelling::Spelling;
use super::{encode, print};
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
    if old.is_some_and(|old| old.factors.is_some()) {
        writing.note(
            "graph and acoustic costs were scaled and merged into one; transition ids in weights \
             were left out",
        );
    }
    let flat = Flat::new(writing, old);
    let spelling = Spelling::new(&flat, writing, old)?;
    let mut new = Conventions {
        dialect: writing.options.dialect.unwrap_or_default(),
        tables: spelling.tables.clone(),
        ids_outside: spelling.ids_outside,
        phi: spelling.phi.clone(),
        phi_final: flat.phi_final,
        scale: flat.scale,
        ..Conventions::default()
    };
    match writing.format {
        Format::Fst => new.storage = Some(encode::write(&flat, &spelling, writing, old, out)?),
        _ => (new.key, new.acceptor) = print::write(&flat, &spelling, writing, old, out)?,
    }
    Ok(Written { interpretation: new.interpretation(), layout: Layout::new(Arc::new(new)) })
}
