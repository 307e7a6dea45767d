//! Every public path, signature, field, variant and standard trait of release 0.1.0.
//!
//! A change that would break a user of that release does not compile here. Add to this file when a
//! later release has more; never take anything out.

#![allow(clippy::type_complexity)]

use pathsum::algorithm::{self, failure, lm, multiset, ops};
use pathsum::nalgebra::{DMatrix, DVector};
use pathsum::{format, report};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::Write;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use pathsum::algorithm::failure::{Algorithm, Options, Order, Split};
use pathsum::algorithm::lm::{Score, Scorer};
use pathsum::algorithm::multiset::{
    Epoch, Inside, InsideForm, InsideWeight, TrainOptions, Trained,
};
use pathsum::algorithm::semiring::{
    Boolean, Divisible, Kind, Language, Log, Numeric, Real, Ring, Semiring, Tropical,
};
use pathsum::algorithm::{
    Dense, Divergence, Feature, Hessian, PerParam, SecondOrder, Solution, Status, Tensor, Total,
};
use pathsum::format::{Document, Format, Origin, ReadOptions, WriteOptions};
use pathsum::report::{Cell, Form, Table};
use pathsum::{
    Builder, Control, Edit, Error, ErrorKind, Label, Limits, Machine, ParamId, PhiFinal, Place,
    Progress, Result, Scale, StateId, Symbols, Transition, Wide,
};

const _MACHINES_AND_FILES: fn() = || {
    let _: fn() -> Builder = Builder::new;
    let _: fn(&mut Builder) -> StateId = Builder::add_state;
    let _: fn(&mut Builder, &str) -> StateId = Builder::state;
    let _: fn(&mut Builder, &str) -> Label = Builder::label;
    let _: fn(&mut Builder, PhiFinal) -> &mut Builder = Builder::phi_final;
    let _: fn(&mut Builder, Scale) -> &mut Builder = Builder::scale;
    let _: fn(Builder) -> Result<Machine> = Builder::build;
    let _: fn(Limits) -> Control = Control::new;
    let _: fn(&Control, f64) -> Control = Control::with_tolerance;
    let _: fn(&Control) -> &Limits = Control::limits;
    let _: fn(&Control) = Control::cancel;
    let _: fn(&Control) -> Option<Progress> = Control::progress;
    let _: fn(&Control) -> Vec<String> = Control::take_notes;
    let _: fn(&str) -> Result<Edit> = Edit::parse_set;
    let _: fn(&str) -> Result<Edit> = Edit::parse_add;
    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> &str = Error::cause;
    let _: fn(&Error) -> Option<&str> = Error::file;
    let _: fn(&Error) -> Option<usize> = Error::line;
    let _: fn(Label) -> usize = Label::index;
    _ = Label::EPSILON;
    let _: fn(&Machine) -> Result<()> = Machine::check_commuting;
    let _: fn(&mut Machine, &Edit, &Control) -> Result<()> = Machine::apply;
    let _: fn(&str, &Control) -> Result<Machine> = Machine::from_expression;
    let _: fn(&Machine, StateId) -> String = Machine::state_name;
    let _: fn(&Machine, &str) -> Result<StateId> = Machine::find_state;
    let _: fn(&Machine, ParamId) -> String = Machine::param_name;
    let _: fn(&Machine, &str) -> Result<ParamId> = Machine::find_param;
    let _: fn(&Machine) -> Option<String> = Machine::expression;
    let _: fn(&Machine) -> usize = Machine::state_count;
    let _: fn(&Machine) -> usize = Machine::arc_count;
    let _: fn(&Machine) -> usize = Machine::failure_count;
    _ = Machine::states;
    let _: fn(&Machine) -> &Symbols = Machine::symbols;
    _ = Machine::arcs;
    let _: fn(&Machine, StateId) -> Option<ParamId> = Machine::final_param;
    let _: fn(&Machine, StateId) -> Option<StateId> = Machine::fallback;
    let _: fn(&Machine, StateId) -> Option<(StateId, ParamId)> = Machine::failure;
    _ = Machine::starts;
    let _: fn(&Machine, StateId) -> Option<ParamId> = Machine::start_param;
    _ = Machine::params;
    let _: fn(&Machine, ParamId) -> Wide = Machine::weight;
    let _: fn(&Machine, ParamId) -> Place = Machine::place;
    let _: fn(&Machine, ParamId) -> Option<StateId> = Machine::owner;
    let _: fn(&Machine) -> PhiFinal = Machine::phi_final;
    let _: fn(&mut Machine, PhiFinal) = Machine::set_phi_final;
    let _: fn(&Machine) -> Scale = Machine::scale;
    let _: fn(&Machine) -> bool = Machine::is_transducer;
    let _: fn(&Machine) -> bool = Machine::is_ngram;
    let _: fn(&Machine) -> bool = Machine::is_multiset;
    let _: fn(ParamId) -> usize = ParamId::index;
    let _: fn(Scale, f64) -> Result<Wide> = Scale::weight;
    let _: fn(Scale, &str) -> Result<Wide> = Scale::parse;
    let _: fn(Scale, Wide) -> Wide = Scale::number;
    let _: fn(Scale) -> &'static str = Scale::name;
    let _: fn(StateId) -> usize = StateId::index;
    let _: fn(&Symbols) -> usize = Symbols::len;
    let _: fn(&Symbols) -> bool = Symbols::is_empty;
    _ = Symbols::labels;
    let _: fn(&Symbols, Label) -> &str = Symbols::name;
    let _: fn(&Symbols, &str) -> Option<Label> = Symbols::find;
    _ = Wide::ZERO;
    _ = Wide::ONE;
    _ = Wide::INFINITY;
    let _: fn(f64) -> Wide = Wide::from_ln;
    let _: fn(f64) -> Wide = Wide::from_log10;
    let _: fn(Wide) -> f64 = Wide::ln;
    let _: fn(Wide) -> f64 = Wide::log10;
    let _: fn(Wide) -> f64 = Wide::to_f64;
    let _: fn(Wide) -> bool = Wide::is_zero;
    let _: fn(Wide) -> bool = Wide::is_finite;
    let _: fn(Wide) -> bool = Wide::is_nan;
    let _: fn(Wide) -> Wide = Wide::abs;
    let _: fn(Wide, Wide) -> Wide = Wide::max;
    let _: fn(Wide, Wide) -> Wide = Wide::min;
    let _: fn(Format) -> &'static str = Format::name;
    let _: fn(&Origin) -> Format = Origin::format;
    let _: fn(&Origin) -> Option<&Path> = Origin::path;
    let _: fn(&Origin) -> &str = Origin::name;
    let _: fn(&str, &[u8], &ReadOptions, &Control) -> Result<Document> = format::read_bytes;
};

const _ALGORITHMS: fn() = || {
    let _: fn(&DVector<f64>, &[DMatrix<f64>], &DVector<f64>, &Control) -> Result<Dense> =
        Dense::new;
    let _: fn(&Dense) -> f64 = Dense::z;
    let _: fn(&Dense) -> &DVector<f64> = Dense::forward;
    let _: fn(&Dense) -> &DVector<f64> = Dense::backward;
    let _: fn(&Dense) -> DMatrix<f64> = Dense::gradient;
    let _: fn(&Dense) -> DMatrix<f64> = Dense::closure;
    let _: fn(&Dense, &Control) -> Result<DMatrix<f64>> = Dense::hessian;
    let _: fn(&Dense, &[DMatrix<f64>]) -> Result<DMatrix<f64>> = Dense::hessian_vector;
    let _: fn(&Dense, &[usize], &Control) -> Result<f64> = Dense::derivative;
    let _: fn(&Dense, usize, &Control) -> Result<Vec<f64>> = Dense::tensor;
    let _: fn(&Divergence, &Machine) -> String = Divergence::component;
    let _: fn(&Feature, &Machine) -> String = Feature::name;
    let _: fn(&Hessian, ParamId, ParamId) -> Wide = Hessian::get;
    let _: fn(&PerParam, ParamId) -> Wide = PerParam::get;
    let _: fn(&SecondOrder, usize, usize) -> f64 = SecondOrder::e2;
    let _: fn(&Solution, &[ParamId], &Control) -> Result<Wide> = Solution::derivative;
    let _: fn(&Solution, &[ParamId], &Control) -> Result<PerParam> = Solution::derivative_row;
    let _: fn(&Solution, usize, &Control) -> Result<Tensor> = Solution::tensor;
    let _: fn(&Solution, &[Feature]) -> Result<Vec<f64>> = Solution::means;
    let _: fn(&Solution, &[Feature], &Control) -> Result<Vec<f64>> = Solution::variances;
    let _: fn(&Solution, &[Feature], &[Feature], &Control) -> Result<SecondOrder> =
        Solution::second_order;
    let _: fn(&Solution) -> Result<f64> = Solution::entropy;
    let _: fn(&Solution, &Control) -> Result<PerParam> = Solution::entropy_gradient;
    let _: fn(&Solution, ParamId, &Control) -> Result<Wide> = Solution::headroom;
    let _: fn(&Solution, ParamId, &[Wide], &Control) -> Result<Vec<Wide>> = Solution::curve;
    let _: fn(&Solution, ParamId, &Control) -> Result<PerParam> = Solution::hessian_row;
    let _: fn(&Solution, &DVector<f64>, &Control) -> Result<DVector<f64>> =
        Solution::hessian_vector;
    let _: fn(&Solution, &[ParamId], &Control) -> Result<DMatrix<f64>> = Solution::hessian_block;
    let _: fn(&Solution, &Control) -> Result<Hessian> = Solution::hessian;
    let _: fn(&Solution, ParamId, ParamId, Wide) -> Wide = Solution::covariance;
    let _: fn(&Machine, &Control) -> Result<Solution> = Solution::new;
    let _: fn(&Solution, &Machine, &Control) -> Result<Solution> = Solution::update;
    let _: fn(&Solution) -> &Machine = Solution::machine;
    let _: fn(&Solution) -> &Total = Solution::total;
    let _: fn(&Solution) -> Wide = Solution::z;
    let _: fn(&Solution, StateId) -> Wide = Solution::backward;
    let _: fn(&Solution, StateId) -> Wide = Solution::forward;
    let _: fn(&Solution, StateId) -> Wide = Solution::visits;
    let _: fn(&Solution, ParamId) -> Wide = Solution::dz;
    let _: fn(&Solution, ParamId) -> Wide = Solution::count;
    let _: fn(&Tensor, &[ParamId]) -> Wide = Tensor::get;
    let _: fn(&Total) -> Status = Total::status;
    _ = Algorithm::ALL;
    let _: fn(Algorithm) -> &'static str = Algorithm::name;
    _ = Order::ALL;
    let _: fn(Order) -> &'static str = Order::name;
    _ = Split::ALL;
    let _: fn(Split) -> &'static str = Split::name;
    let _: fn(&Machine, &Control) -> Result<Machine> = failure::expand;
    let _: fn(&Machine, &Options, &Control) -> Result<Total> = failure::total;
    let _: fn(&Machine, &Control) -> Result<Scorer> = Scorer::new;
    let _: fn(&Scorer, &str, &Control) -> Result<Score> = Scorer::score;
    let _: fn(&Machine, &Machine, &Control) -> Result<f64> = lm::kl;
    let _: fn(&Machine, &Control) -> Result<Machine> = lm::renormalize;
    let _: fn(&Machine, &Control) -> Result<Option<(InsideForm, f64)>> = InsideForm::of;
    let _: fn(&[&str], usize, u64, &Control) -> Result<Machine> = multiset::random_start;
    let _: fn(&Machine, &[Label]) -> Wide = multiset::weight;
    let _: fn(&Machine, &Machine, &Control) -> Result<Machine> = ops::concat;
    let _: fn(&Machine, Kind, &Control) -> Result<Machine> = ops::determinize;
    let _: fn(&Machine, &Control) -> Result<Machine> = ops::epsilon_as_failure;
    let _: fn(&Machine, &Control) -> Result<Machine> = ops::failure_as_epsilon;
    let _: fn(&Machine, &Machine, &Control) -> Result<Machine> = ops::intersect;
    let _: fn(&Machine, usize, Kind, &Control) -> Result<Total> = ops::partial_total;
    let _: fn(&Machine, Kind, &Control) -> Result<Machine> = ops::push;
    let _: fn(&Machine, Kind, &Control) -> Result<Machine> = ops::renormalize;
    let _: fn(&Machine, &Control) -> Result<Machine> = ops::reverse;
    let _: fn(&Machine, Kind, &Control) -> Result<Machine> = ops::rmepsilon;
    let _: fn(&Machine, &Control) -> Result<Machine> = ops::rmphi;
    let _: fn(&Machine, &[(String, Machine)], &Control) -> Result<Machine> = ops::substitute;
    let _: fn(&Machine, &Control) -> Result<Machine> = ops::trim;
    let _: fn(&Machine, &Machine, &Control) -> Result<Machine> = ops::union;
    _ = Kind::ALL;
    let _: fn(Kind) -> &'static str = Kind::name;
    let _: fn(&Machine, &Control) -> Result<Total> = algorithm::total;
};

const _REPORTS: fn() = || {
    let _: fn(&Cell) -> Option<Wide> = Cell::number;
    let _: fn(&Path) -> Option<Form> = Form::of_path;
    let _: fn(&Table, Form, &mut dyn Write, &Control) -> Result<()> = Table::write;
    let _: fn(&Table) -> usize = Table::len;
    let _: fn(&Table) -> bool = Table::is_empty;
    _ = Table::columns;
    let _: fn(&Table, &str) -> Result<usize> = Table::find_column;
    let _: fn(&Table, usize, usize) -> Cell = Table::cell;
    let _: fn(&Table, usize) -> Table = Table::head;
    let _: fn(&Table, &str, Option<usize>, &Control) -> Result<Table> = Table::sorted;
    let _: fn(&Machine, usize, Kind, Option<Wide>, &Control) -> Result<Table> =
        report::algebra::lengths;
    let _: fn(&Machine, Option<usize>, Kind, &Control) -> Result<Table> = report::algebra::strings;
    let _: fn(&Machine, Option<&Solution>, StateId) -> Table = report::arcs;
    let _: fn(&Solution, &[ParamId], &Control) -> Result<Table> = report::derivative;
    let _: fn(&Solution) -> Result<Table> = report::entropy;
    let _: fn(&Solution, &Control) -> Result<Table> = report::entropy_gradient;
    let _: fn(&Solution, Vec<Feature>, &Control) -> Result<Table> = report::expectations;
    let _: fn(&Machine, &Options, usize, &Control) -> Result<Table> = report::failure::aggregator;
    let _: fn(&Machine, StateId) -> Table = report::failure::chain;
    let _: fn(&Machine, Kind, &Control) -> Result<Table> = report::failure::comparison;
    let _: fn(&Machine, &Control) -> Result<Table> = report::failure::components;
    let _: fn(&Machine, &Options, &Control) -> Result<Table> = report::failure::order;
    let _: fn(&Machine, &Options, &Control) -> Result<Table> = report::failure::steps;
    let _: fn(&Machine, StateId, &Control) -> Result<Table> = report::failure::symbols;
    let _: fn(&Machine, &Control) -> Result<Table> = report::failure::trees;
    let _: fn(&Machine, &str, &Control) -> Result<Vec<Feature>> = report::features;
    let _: fn(&Solution) -> Table = report::gradient;
    let _: fn(&Solution, &[ParamId], &Control) -> Result<Table> = report::headroom;
    let _: fn(&Solution, Option<&[ParamId]>, &Control) -> Result<Table> = report::hessian_matrix;
    let _: fn(&Solution, ParamId, &Control) -> Result<Table> = report::hessian_row;
    let _: fn(&Machine, Option<Format>, &Control) -> Result<Table> = report::info;
    let _: fn(&Machine, usize, &Control) -> Result<Table> = report::lm::best;
    let _: fn(&Machine, Option<&Solution>, Option<&Total>, f64, &Control) -> Result<(Table, bool)> =
        report::lm::check;
    let _: fn(&Machine, &Machine, &Control) -> Result<Table> = report::lm::diff;
    let _: fn(&Machine, &Machine, &Control) -> Result<Table> = report::lm::kl;
    let _: fn(&Machine, &[String], &Control) -> Result<Table> = report::lm::lines;
    let _: fn(&Machine, &str, &Control) -> Result<Table> = report::lm::next;
    let _: fn(&Solution, usize, u64, &Control) -> Result<Table> = report::lm::sample;
    let _: fn(&Machine, &[String], &Control) -> Result<Table> = report::lm::tokens;
    let _: fn(&Machine, &[String], &Control) -> Result<Table> = report::lm::total;
    let _: fn(&[Epoch]) -> Table = report::multiset::epochs;
    let _: fn(&Machine, &Path, &Control) -> Result<Vec<Vec<Label>>> = report::multiset::read_data;
    let _: fn(&Path, usize, u64, &Control) -> Result<(Machine, Vec<Vec<Label>>)> =
        report::multiset::read_data_with_start;
    let _: fn(&Machine, &Control) -> Result<Vec<(&'static str, Cell)>> =
        report::multiset::statistics;
    let _: fn(&Solution, Vec<Feature>, Vec<Feature>, bool, &Control) -> Result<Table> =
        report::second_order;
    let _: fn(&Solution) -> Table = report::states;
    let _: fn(&Solution, &[ParamId], usize, &Control) -> Result<Table> = report::tensor;
    let _: fn(&Machine, &Total) -> Table = report::total;
};

const _FIELDS: fn() = || {
    let _: fn(Limits) -> u64 = |it| it.input_bytes;
    let _: fn(Limits) -> u64 = |it| it.line_bytes;
    let _: fn(Limits) -> u64 = |it| it.nesting;
    let _: fn(Limits) -> u64 = |it| it.states;
    let _: fn(Limits) -> u64 = |it| it.arcs;
    let _: fn(Limits) -> u64 = |it| it.determinize_states;
    let _: fn(Limits) -> u64 = |it| it.entries;
    let _: fn(Limits) -> u64 = |it| it.work;
    let _: fn(Progress) -> &'static str = |it| it.stage;
    let _: fn(Progress) -> f64 = |it| it.fraction;
    let _: fn(Transition) -> ParamId = |it| it.param;
    let _: fn(Transition) -> Label = |it| it.input;
    let _: fn(Transition) -> Label = |it| it.output;
    let _: fn(Transition) -> StateId = |it| it.target;
    let _: fn(Transition) -> Wide = |it| it.weight;
    let _: fn(Divergence) -> Vec<StateId> = |it| it.states;
    let _: fn(Divergence) -> Wide = |it| it.radius;
    let _: fn(Divergence) -> bool = |it| it.radius_is_bound;
    let _: fn(SecondOrder) -> DVector<f64> = |it| it.r_means;
    let _: fn(SecondOrder) -> DVector<f64> = |it| it.t_means;
    let _: fn(SecondOrder) -> DMatrix<f64> = |it| it.covariance;
    let _: fn(Total) -> Wide = |it| it.z;
    let _: fn(Total) -> f64 = |it| it.error;
    let _: fn(Total) -> String = |it| it.method;
    let _: fn(Total) -> Option<Divergence> = |it| it.divergence;
    let _: fn(Options) -> Kind = |it| it.semiring;
    let _: fn(Options) -> Algorithm = |it| it.algorithm;
    let _: fn(Options) -> Order = |it| it.order;
    let _: fn(Options) -> Split = |it| it.split;
    let _: fn(Score) -> Wide = |it| it.weight;
    let _: fn(Score) -> Wide = |it| it.known_weight;
    let _: fn(Score) -> u64 = |it| it.tokens;
    let _: fn(Score) -> u64 = |it| it.oovs;
    let _: fn(Epoch) -> usize = |it| it.epoch;
    let _: fn(Epoch) -> f64 = |it| it.nll;
    let _: fn(Epoch) -> f64 = |it| it.mean_nll;
    let _: fn(Epoch) -> Option<f64> = |it| it.alpha;
    let _: fn(Epoch) -> Option<f64> = |it| it.commutator;
    let _: fn(TrainOptions) -> usize = |it| it.epochs;
    let _: fn(TrainOptions) -> Option<usize> = |it| it.max_length;
    let _: fn(Trained) -> Machine = |it| it.machine;
    let _: fn(Trained) -> Vec<Epoch> = |it| it.epochs;
    let _: fn(Trained) -> bool = |it| it.converged;
    let _: fn(Boolean) -> bool = |it| it.0;
    let _: fn(Log) -> f64 = |it| it.0;
    let _: fn(Real) -> Wide = |it| it.0;
    let _: fn(Tropical) -> Wide = |it| it.0;
    let _: fn(Document) -> Machine = |it| it.machine;
    let _: fn(Document) -> Option<String> = |it| it.entry;
    let _: fn(Document) -> Origin = |it| it.origin;
    let _: fn(ReadOptions) -> Option<Format> = |it| it.format;
    let _: fn(ReadOptions) -> Option<Scale> = |it| it.weights;
    let _: fn(ReadOptions) -> Option<String> = |it| it.phi;
    let _: fn(ReadOptions) -> Option<PhiFinal> = |it| it.phi_final;
    let _: fn(ReadOptions) -> Option<bool> = |it| it.acceptor;
    let _: fn(ReadOptions) -> Option<PathBuf> = |it| it.isymbols;
    let _: fn(ReadOptions) -> Option<PathBuf> = |it| it.osymbols;
    let _: fn(ReadOptions) -> Option<f64> = |it| it.lm_scale;
    let _: fn(ReadOptions) -> Option<f64> = |it| it.acoustic_scale;
    let _: fn(ReadOptions) -> Option<String> = |it| it.entry;
    let _: fn(ReadOptions) -> Option<String> = |it| it.encoding;
    let _: fn(ReadOptions) -> bool = |it| it.discard_source;
    let _: fn(WriteOptions) -> Option<Format> = |it| it.format;
    let _: fn(WriteOptions) -> Option<Scale> = |it| it.weights;
};

const _VARIANTS: fn() = || {
    _ = (Edit::Set, Edit::Add, Edit::Remove);
    _ = (
        ErrorKind::Input,
        ErrorKind::Io,
        ErrorKind::ClosedPipe,
        ErrorKind::Limit,
        ErrorKind::Undefined,
        ErrorKind::NotConverged,
        ErrorKind::Cancelled,
    );
    _ = (PhiFinal::Inherit, PhiFinal::Own);
    _ = (Place::Arc, Place::Final, Place::Failure, Place::Start, Place::Expression);
    _ = (Scale::Prob, Scale::Cost, Scale::Log, Scale::Log10);
    _ = (
        Feature::Length,
        Feature::Backoffs,
        Feature::LogWeight,
        Feature::Symbol,
        Feature::Param,
        Feature::Custom,
    );
    _ = (Status::Finite, Status::Zero, Status::Diverges);
    _ = (
        Algorithm::Auto,
        Algorithm::Expand,
        Algorithm::Memo,
        Algorithm::Ring,
        Algorithm::General,
        Algorithm::GeneralRing,
        Algorithm::GeneralDivision,
    );
    _ = (Order::Greedy, Order::Plain);
    _ = (Split::None, Split::Dynamic, Split::Static);
    _ = (InsideForm::Cycles, InsideForm::CayleyHamilton, InsideForm::Generators);
    _ = (Kind::Real, Kind::Log, Kind::Tropical, Kind::Boolean);
    _ = (
        Format::Arpa,
        Format::Toml,
        Format::Text,
        Format::Fst,
        Format::Att,
        Format::Kaldi,
        Format::K2,
        Format::Dot,
    );
    _ = (Cell::Empty, Cell::Text, Cell::Int, Cell::Number, Cell::Bool);
    _ = (Form::Table, Form::Csv, Form::Tsv, Form::Json, Form::Markdown, Form::Latex, Form::Npy);
};

/// Compiles only if each type has all the traits.
macro_rules! have {
    ([$($bounds:tt)*] $($type:ty),+) => {
        const _: fn() = || {
            fn check<T: $($bounds)*>() {}
            $(check::<$type>();)+
        };
    };
}

have! {
    [Clone] Builder, Control, Edit, Error, ErrorKind, Label, Limits, Machine, ParamId, PhiFinal,
    Place, Progress, Scale, StateId, Symbols, Transition, Wide, Dense, Divergence, Feature, Hessian,
    PerParam, SecondOrder, Solution, Status, Tensor, Total, Algorithm, Options, Order, Split, Score,
    Epoch, InsideForm, TrainOptions, Trained, Boolean, Kind, Log, Real, Tropical, Document, Format,
    Origin, ReadOptions, WriteOptions, Cell, Form, Table
}
have! {
    [Debug + Send + Sync] Builder, Control, Edit, Error, ErrorKind, Label, Limits, Machine, ParamId,
    PhiFinal, Place, Progress, Scale, StateId, Symbols, Transition, Wide, Dense, Divergence,
    Feature, Hessian, PerParam, SecondOrder, Solution, Status, Tensor, Total, Algorithm, Options,
    Order, Split, Score, Scorer, Epoch, InsideForm, TrainOptions, Trained, Boolean, Kind, Log, Real,
    Tropical, Document, Format, Origin, ReadOptions, WriteOptions, Cell, Form, Table
}
have! {
    [Default] Builder, Control, Label, Limits, ParamId, PhiFinal, Scale, StateId, Symbols, Wide,
    Algorithm, Options, Order, Split, Score, TrainOptions, Kind, ReadOptions, WriteOptions, Form,
    Table
}
have! {
    [RefUnwindSafe + UnwindSafe] Builder, Control, Edit, Error, ErrorKind, Label, Limits, Machine,
    ParamId, PhiFinal, Place, Progress, Scale, StateId, Symbols, Transition, Wide, Dense,
    Divergence, Feature, Hessian, PerParam, SecondOrder, Solution, Status, Tensor, Total, Algorithm,
    Options, Order, Split, Score, Scorer, Epoch, InsideForm, TrainOptions, Trained, Boolean, Kind,
    Log, Real, Tropical, Document, Format, Origin, ReadOptions, WriteOptions, Cell, Form
}
have! {
    [Display] Edit, Error, Scale, Wide, Status, Algorithm, Order, Split, InsideForm, Kind, Format,
    Cell
}
have!([FromStr] Edit, Scale, Wide, Algorithm, Order, Split, Kind, Format, Form);
have! {
    [PartialEq] Edit, ErrorKind, Label, Limits, ParamId, PhiFinal, Place, Progress, Scale, StateId,
    Transition, Wide, Divergence, Feature, SecondOrder, Status, Total, Algorithm, Options, Order,
    Split, Score, Epoch, InsideForm, TrainOptions, Boolean, Kind, Log, Real, Tropical, Format, Cell,
    Form
}
have! {
    [Copy] ErrorKind, Label, ParamId, PhiFinal, Place, Progress, Scale, StateId, Transition, Wide,
    Status, Algorithm, Options, Order, Split, Score, Epoch, InsideForm, Boolean, Kind, Log, Real,
    Tropical, Format, Form
}
have! {
    [Eq] ErrorKind, Label, ParamId, PhiFinal, Scale, StateId, Status, Algorithm, Options, Order,
    Split, InsideForm, Boolean, Kind, Format, Form
}
have! {
    [Hash] Label, ParamId, PhiFinal, Scale, StateId, Algorithm, Options, Order, Split, InsideForm,
    Kind, Format
}
have!([Ord] Label, ParamId, StateId);
have!([PartialOrd] Label, ParamId, StateId, Wide);
have!([Semiring] Boolean, Log, Real, Tropical);
have!([Divisible] Log, Real, Tropical);
have!([Ring] Real);

#[cfg(feature = "cli")]
const _PROGRAM: fn() -> std::process::ExitCode = pathsum::run;

const _GENERIC: fn(&Machine, &Control) -> Result<()> = |machine, control| {
    let inside = Inside::<Real>::new(machine, control)?;
    let _: (InsideForm, usize) = (inside.form(), inside.dimension());
    _ = Inside::<Tropical>::without_subtraction(machine, control)?;
    _ = (Inside::<Real>::zero, Inside::<Real>::of, Inside::<Real>::weight);
    _ = (Inside::<Real>::sum, Inside::<Real>::product, Inside::<Real>::scaled);
    _ = InsideWeight::<Real>::coefficients;
    let _: Language<char> = Language(Language::of(vec!['a']).0);
    let _: Feature = Feature::custom("name", Vec::<(ParamId, f64)>::new());
    let _: Trained = multiset::train(machine, &[], &TrainOptions::default(), control, |_, _| {})?;
    let document: Document = format::read("path", &ReadOptions::default(), control)?;
    let _: Option<Result<Document>> =
        format::read_all("path", &Default::default(), control)?.next();
    let options = WriteOptions::default();
    let _: Origin = format::write(machine, Some(&document.origin), "path", &options, control)?;
    Ok(())
};

/// A user's semiring has only the methods that the release asked for.
#[derive(Clone)]
struct Plain(f64);

impl Semiring for Plain {
    fn zero() -> Self {
        Self(0.0)
    }

    fn one() -> Self {
        Self(1.0)
    }

    fn plus(&self, other: &Self) -> Self {
        Self(self.0 + other.0)
    }

    fn times(&self, other: &Self) -> Self {
        Self(self.0 * other.0)
    }

    fn is_zero(&self) -> bool {
        self.0 == 0.0
    }
}

impl Ring for Plain {
    fn minus(&self, other: &Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Divisible for Plain {
    fn divided_by(&self, divisor: &Self) -> Self {
        Self(self.0 / divisor.0)
    }
}

impl Numeric for Plain {
    fn from_weight(weight: Wide) -> Self {
        Self(weight.to_f64())
    }

    fn to_weight(&self) -> Wide {
        self.0.into()
    }
}

#[test]
fn a_program_written_for_the_release_gets_its_answer() -> Result<()> {
    let mut builder = Builder::new();
    let [first, fallback, last] = [(); 3].map(|()| builder.add_state());
    let [a, b] = ["a", "b"].map(|name| builder.label(name));
    builder.start(first, 1.0).final_weight(last, 1.0).failure(first, fallback, 0.5);
    builder.arc(first, a, last, 0.25).arc(fallback, a, last, 7.0);
    builder.transducer_arc(fallback, b, b, last, 3.0);
    let mut machine = builder.build()?;
    machine.set_weight(machine.find_param("start 0")?, 2.0)?;
    let weight = |param| Plain::from_weight(machine.weight(param));
    let Plain(z) = failure::pathsum(&machine, weight, &Options::default(), &Control::default())?;
    assert_eq!(z, 2.0 * (0.25 + 0.5 * 3.0));
    Ok(())
}
