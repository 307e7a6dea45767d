//! A table's numbers as a NumPy array, in version 1.0 of that format.

use crate::base::{Control, Result, Wide};
use crate::report::Table;
use std::io::Write;

/// The magic string and the version.
const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";

/// The data must begin at a multiple of this many bytes.
const ALIGNMENT: usize = 64;

const OUT_OF_RANGE: &str =
    "some numbers are beyond the range of a double: the array has 0 or inf for them";

pub(super) fn write(table: &Table, out: &mut dyn Write, control: &Control) -> Result<()> {
    let columns: Vec<usize> = match &table.tensor {
        Some(tensor) => vec![tensor.column],
        None => (0..table.columns().len()).filter(|&column| table.is_numeric(column)).collect(),
    };
    match &table.tensor {
        Some(tensor) => out.write_all(&header(&tensor.dimensions))?,
        None => {
            let names: Vec<&str> =
                columns.iter().filter_map(|&column| table.columns().nth(column)).collect();
            control.note(format!("the array has the numeric columns alone: {}", names.join(", ")));
            out.write_all(&header(&[table.len(), columns.len()]))?;
        }
    }
    table.write_rows(out, control, |rows| {
        let mut bytes = Vec::with_capacity(rows.len() * columns.len() * size_of::<f64>());
        for row in rows {
            for &column in &columns {
                let number = table.cell(row, column).number().unwrap_or(Wide::from(f64::NAN));
                if number.to_normal().is_none() {
                    control.note(OUT_OF_RANGE);
                }
                bytes.extend(number.to_f64().to_le_bytes());
            }
        }
        bytes
    })
}

/// The magic string, the length of a description, and that description padded with spaces.
fn header(shape: &[usize]) -> Vec<u8> {
    let shape: String = shape.iter().map(|size| format!("{size},")).collect();
    let text = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}");
    let frame = MAGIC.len() + size_of::<u16>() + "\n".len();
    let padded = (frame + text.len()).next_multiple_of(ALIGNMENT) - frame;
    let text = format!("{text:<padded$}\n");
    [MAGIC, &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}
