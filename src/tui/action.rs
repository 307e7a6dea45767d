//! Everything the workbench can do, in one table. Keys, the key bar, the help and `:` are made from
//! it, and tests hold `config.toml` and `docs/keys.md` to it.

/// What follows an action's name on the command line, which is also what Tab completes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Takes {
    Nothing,
    /// Free text, or one of these words.
    Words(&'static [&'static str]),
    State,
    Param,
    Path,
    Operation,
    Column,
}

/// One row of the table.
pub(super) struct Entry {
    pub action: Action,
    pub group: &'static str,
    /// Its name after `:` and in the config, then its arguments. Those in brackets are optional.
    pub usage: &'static str,
    /// Its default keys, set apart by spaces.
    pub keys: &'static str,
    pub takes: Takes,
    pub help: &'static str,
}

macro_rules! actions {
    ($($group:literal {
        $($action:ident $usage:literal $keys:literal $takes:expr, $help:literal;)*
    })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(super) enum Action { $($($action,)*)* }

        /// In the order of [`Action`].
        pub(super) const ACTIONS: &[Entry] = &[$($(
            Entry {
                action: Action::$action,
                group: $group,
                usage: $usage,
                keys: $keys,
                takes: $takes,
                help: $help,
            },
        )*)*];
    };
}

use Takes::{Column, Nothing, Operation, Param, Path, State, Words};

const TEXT: Takes = Words(&[]);
const FEATURES: Takes = Words(&["length", "backoffs", "logw", "symbols", "params"]);

actions! {
    "Moving" {
        Up "up" "up k" Nothing, "the row or arc above";
        Down "down" "down j" Nothing, "the row or arc below";
        Left "left" "left h" Nothing, "the column to the left; in the graph, back along an arc";
        Right "right" "right l" Nothing, "the column to the right; in the graph, along the arc";
        PageUp "page-up" "pageup ctrl-u ctrl-b" Nothing, "a screen up";
        PageDown "page-down" "pagedown ctrl-d ctrl-f" Nothing, "a screen down";
        First "first" "home g" Nothing, "the first row";
        Last "last" "end G" Nothing, "the last row";
        Select "jump" "enter" Nothing, "go to what the cursor is on";
        Fallback "fallback" "f" Nothing, "follow the selected state's failure arc";
        Goto "goto STATE" "J" State, "select a state, or a weight by its name";
        Back "back" "backspace [ ctrl-o" Nothing, "return to before the last jump";
        Forward "forward" "]" Nothing, "redo the jump";
        Find "find TEXT" "/" TEXT, "find a row, or in a drawing a state; ^ and $ anchor";
        FindNext "find-next" "n" Nothing, "the next match";
        FindPrevious "find-previous" "N" Nothing, "the match before";
        Filter "filter [TEXT]" "& F" TEXT, "keep the rows with this text, or that pass count>0.1";
        Sort "sort [COLUMN]" "s" Column,
            "sort by the marked column: largest first, smallest first, not at all";
    }
    "Panes" {
        Overview "overview" "w" Nothing, "several panes at once, all following the selection";
        Graph "graph" "1" Nothing, "the state graph, drawn or as a table";
        Trees "trees" "2" Nothing, "failure trees, and where each symbol comes from";
        Order "order" "3" Nothing, "topological order, components, and Algorithm 6 at work";
        Gradient "gradient" "4" Nothing, "every weight and every state";
        Hessian "hessian" "5" Nothing, "second and higher derivatives";
        E2 "e2" "6" Nothing, "expectations of features and of their products";
        Score "score" "7" Nothing, "explain a sentence's score; what can come next";
        Check "check" "8" Nothing, "what is wrong with the model; its size";
        Paths "paths" "9" Nothing, "best paths, samples, strings, lengths, training";
        Edits "edits" "0" Nothing, "pending edits, the difference from another file, messages";
        NextView "view" "tab v" Nothing, "the pane's next view; in the overview, the next tile";
        PreviousView "previous-view" "shift-tab" Nothing, "the view or tile before";
        Zoom "zoom" "z" Nothing, "give the pane the whole screen, or stop";
    }
    "Editing" {
        Edit "edit" "e" Nothing, "type the selected weight; Tab changes the scale";
        Raise "raise" "+ =" Nothing,
            "nudge the selected weight up: multiply it by 1.1, or as the config says";
        Lower "lower" "- _" Nothing, "nudge it down: divide it by that";
        Slide "slide" "E" Nothing, "slide the selected weight along its plot with the arrow keys";
        Target "target WHAT=X" "Z" Words(&["z=", "lnz=", "count=", "length="]),
            "find the value of the selected weight that makes z, its count or the mean length X";
        Undo "undo" "u" Nothing, "take back the last change";
        Redo "redo" "U ctrl-r" Nothing, "make it again";
        Set "set PARAM=VALUE" "" Param, "give any weight a plain value";
        Add "add PARAM=VALUE" "a" Param,
            "add an n-gram, an arc, `final STATE`, `start STATE` or `phi STATE FALLBACK`";
        Remove "remove [PARAM]" "D" Param, "remove the selected weight, or this one";
        Renormalize "renormalize" "R" Nothing, "make each state's mass 1";
        KeepNormalized "keep-normalized" "K" Nothing, "renormalize after each edit, or stop";
        Reading "reading" "P" Nothing,
            "read ε arcs as failure arcs or the reverse, and show both Z";
        AcousticScale "acoustic-scale X" "" TEXT, "put this factor on a lattice's acoustic costs";
        RaiseAcoustic "raise-acoustic" "}" Nothing, "a greater acoustic scale";
        LowerAcoustic "lower-acoustic" "{" Nothing, "a smaller one";
        Op "op NAME [FILE…]" "" Operation, "open the result of an operation beside this machine";
        Train "train DATA [OPTION=N…]" "" Path,
            "fit the weights to a file of lines; options: max-length, epochs, states, seed";
        Boost "boost WORD FACTOR" "" TEXT,
            "make a word so many times as likely after every history";
        AddWord "add-word WORD like WORD [SHARE]" "I" TEXT,
            "add a word that takes a share (half) of another's probability";
        Restrict "restrict PATH" "" Path,
            "keep only the words in a file";
        Prune "prune [SIZE]" "" TEXT,
            "prune to so many n-grams, or plot what each size costs";
        Mix "mix FILE… [SHARES]" "" Path,
            "open a mixture; shares are as in 0.7,0.3, or else tuned on the text";
    }
    "In panes" {
        Scope "scope" "A" Nothing, "draw the whole machine or the neighbourhood";
        Closer "closer" ")" Nothing, "zoom the drawing in: fewer states, in more detail";
        Farther "farther" "(" Nothing, "zoom it out: more states, with shorter labels";
        Labels "labels [KIND]" "W" Words(&["weight", "cost", "posterior", "gradient", "change"]),
            "label arcs by weight, cost, posterior, gradient or change";
        BestPath "best-path" "B" Nothing, "mark the best path in the graph, or stop";
        Semiring "semiring [NAME]" "S"
            Words(&["real", "log", "tropical", "boolean", "language"]),
            "the semiring of Z, Order, strings and operations";
        Ordering "ordering" "O" Nothing, "the plain or the greedy topological order";
        Split "split" "X" Nothing, "no, dynamic or static splitting of failure trees";
        Moved "moved" "d" Nothing, "rank what the edit moved most, or go back to all weights";
        Baseline "baseline" "b" Nothing, "mark changes against the last edit or the saved file";
        Mark "mark" "m" Nothing, "put the selected weight on the Hessian map, or take it off";
        Pin "pin" "p" Nothing, "differentiate once more in the selected weight";
        Unmark "unmark" "M" Nothing, "drop all marks and pins";
        Measure "measure" "c" Nothing, "the raw quantity, covariance or correlation";
        RowFeatures "r FEATURES" "r" FEATURES,
            "the features r of E₂, with commas between; a CSV file too";
        ColumnFeatures "t FEATURES" "t" FEATURES, "the features t";
        Sentence "sentence [WORDS]" "i" TEXT,
            "type a sentence to score, or in the next view a history";
        Inside "inside [RUNS]" "" TEXT, "the inside weight of a multiset, or of sums and products";
        Text "text PATH" "T" Path, "score the lines of a file";
        Length "length N" "L" TEXT, "the longest strings to list or sum";
        Seed "seed [N]" "#" TEXT, "draw other samples";
        Confidence "confidence" "V" Nothing, "a lattice's best sentence, with each word's rivals";
        Units "units [NAME]" "H" Words(&["words", "chars", "bytes"]),
            "cut text and join labels by words, characters or bytes";
    }
    "Files" {
        Open "open [PATH]" "o" Path, "open a model; reading flags may follow";
        NextFile "next-file" ">" Nothing, "the next open model";
        PreviousFile "previous-file" "<" Nothing, "the one before";
        Entry "entry" "" Nothing, "open another machine of this archive";
        Reload "reload" "" Nothing, "read the file again and make the edits anew";
        Close "close" "" Nothing, "close this model";
        Write "w [PATH]" "ctrl-s" Path, "save the model";
        Export "export PATH" "x" Path,
            "write the table as shown: .csv .tsv .json .md .tex .npy; the graph as .dot";
        ExportAll "export-all PATH" "" Path, "the same without the filter";
        CopyCell "copy-cell" "y" Nothing, "copy the marked cell";
        CopyRow "copy-row" "Y" Nothing, "copy the row";
        CopyTable "copy-table" "ctrl-y" Nothing, "copy the table";
        Batch "batch" "C" Nothing,
            "show and copy the command that prints this table, edits included";
    }
    "The program" {
        Command "command" ":" Nothing, "type any name in this list; Tab completes, ↑ recalls";
        Help "help" "? f1" Nothing, "this list";
        Escape "escape" "esc" Nothing, "clear the filter";
        Cancel "cancel" "ctrl-c" Nothing, "stop the running work";
        Refresh "refresh" "ctrl-l" Nothing, "redraw, and resume cancelled work";
        Mouse "mouse" "" Nothing, "use the mouse, or stop";
        Suspend "suspend" "ctrl-z" Nothing, "go to the shell; fg returns";
        Quit "q" "q" Nothing, "quit, asking first if edits are unsaved";
        WriteQuit "wq" "" Nothing, "save and quit";
        Abandon "q!" "" Nothing, "quit without saving";
    }
}

impl Action {
    pub fn entry(self) -> &'static Entry {
        &ACTIONS[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.entry().usage.split(' ').next().unwrap_or_default()
    }

    pub fn named(name: &str) -> Option<Self> {
        let name = match name {
            "quit" => "q",
            "write" | "save" => "w",
            "quit!" => "q!",
            other => other,
        };
        ACTIONS.iter().map(|entry| entry.action).find(|action| action.name() == name)
    }

    /// Whether it cannot run without an argument.
    pub fn needs_argument(self) -> bool {
        self.entry().usage.split(' ').nth(1).is_some_and(|argument| !argument.starts_with('['))
    }

    /// Whether its key opens the command line for an argument.
    pub fn asks(self) -> bool {
        self.needs_argument() || matches!(self, Self::Filter | Self::Sentence | Self::Open)
    }
}
