//! The commands that print the program's own documents.

use super::batch::Batch;
use super::{Exit, args, help};
use crate::base::Result;
use std::io::{self, Write};

/// The width of a command's help inside the manual page, which indents it on an 80-column screen.
const MAN_COLUMNS: usize = 72;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, as roff
    Man,
    /// Print the default settings, with comments
    Config,
}

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        let mut text = Vec::new();
        match self {
            Self::Completions { shell } => {
                clap_complete::generate(shell, &mut args::grammar(), "pathsum", &mut text)
            }
            Self::Man => man_page(&mut text)?,
            Self::Config => text.extend(crate::config::DEFAULTS.as_bytes()),
        }
        batch.write_to(batch.output.output.as_deref(), |out| Ok(out.write_all(&text)?))?;
        Ok(Exit::Done)
    }
}

/// One page: a section for each command with its own flags, then the shared flags once.
fn man_page(out: &mut Vec<u8>) -> io::Result<()> {
    let grammar = args::grammar();
    let page = clap_mangen::Man::new(grammar.clone().after_help(help::CLOSING));
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    writeln!(out, ".SH COMMANDS")?;
    for command in help::command_names().filter_map(|name| grammar.find_subcommand(name)) {
        let name = format!("pathsum {}", command.get_name());
        let command = command.clone().mut_args(|flag| help::list_if_in(&[], flag));
        let mut command = command.bin_name(&name).disable_help_flag(true).term_width(MAN_COLUMNS);
        writeln!(out, ".SS {name}\n.nf")?;
        for line in command.render_help().to_string().lines() {
            writeln!(out, "\\&{}", line.replace('\\', "\\e").replace('-', "\\-"))?;
        }
        writeln!(out, ".fi")?;
    }
    page.render_options_section(out)?;
    page.render_extra_section(out)
}
