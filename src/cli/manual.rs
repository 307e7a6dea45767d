//! The commands that print the program's own documents.

use super::Exit;
use super::args::Cli;
use super::batch::Batch;
use crate::base::Result;
use clap::CommandFactory;
use std::io::Write;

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
                clap_complete::generate(shell, &mut Cli::command(), "pathsum", &mut text)
            }
            Self::Man => man_page(&mut text)?,
            Self::Config => text.extend(crate::config::DEFAULTS.as_bytes()),
        }
        batch.write_to(batch.output.output.as_deref(), |out| Ok(out.write_all(&text)?))?;
        Ok(Exit::Done)
    }
}

/// One page, with each command's own flags in a section of it.
fn man_page(out: &mut Vec<u8>) -> std::io::Result<()> {
    let page = clap_mangen::Man::new(Cli::command());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    writeln!(out, ".SH COMMANDS")?;
    for command in Cli::command().get_subcommands() {
        let name = format!("pathsum {}", command.get_name());
        let help = command
            .clone()
            .bin_name(&name)
            .disable_help_flag(true)
            .term_width(72)
            .render_help()
            .to_string();
        writeln!(out, ".SS {name}\n.nf")?;
        help.lines().try_for_each(|line| {
            writeln!(out, "\\&{}", line.replace('\\', "\\e").replace('-', "\\-"))
        })?;
        writeln!(out, ".fi")?;
    }
    page.render_options_section(out)?;
    page.render_extra_section(out)
}
