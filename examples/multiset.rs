//! Fits a multiset expression to café orders, then weighs a set of orders by their inside weights.
//!
//!     cargo run --example multiset

use pathsum::algorithm::multiset::{Epoch, Inside, TrainOptions, train};
use pathsum::algorithm::semiring::Real;
use pathsum::algorithm::{Feature, Solution};
use pathsum::{Control, Label, Machine};

fn main() -> pathsum::Result<()> {
    let control = Control::default();
    let model = Machine::from_expression(
        "(tea | 2 coffee (0.3 sugar)*) (0.2 croissant)* (0.2 scone)*",
        &control,
    )?;
    let order = |line: &str| -> Vec<Label> {
        line.split_whitespace()
            .map(|word| model.symbols().find(word).expect("an item on the menu"))
            .collect()
    };
    let data: Vec<Vec<Label>> =
        include_str!("../assets/multiset-data.txt").lines().map(order).collect();

    let report = |epoch: &Epoch, _: &Machine| {
        println!("epoch {:2}  nll {:.4}", epoch.epoch, epoch.nll);
    };
    let trained = train(&model, &data, &TrainOptions::default(), &control, report)?.machine;
    println!("{}", trained.expression().unwrap_or_default());

    let solution = Solution::new(&trained, &control)?;
    let seen = data.iter().map(Vec::len).sum::<usize>() as f64 / data.len() as f64;
    println!(
        "items in an order: {:.4} expected, {seen:.4} seen",
        solution.means(&[Feature::Length])?[0]
    );

    // Two drinks times two snacks are four orders, weighed with two sums and one product.
    let inside = Inside::<Real>::new(&trained, &control)?;
    let either = |a, b| inside.sum(&inside.of(&order(a)), &inside.of(&order(b)));
    let orders = inside.product(&either("tea", "coffee"), &either("scone", "croissant"));
    println!(
        "P(a plain drink and one snack) = {:.4}",
        (inside.weight(&orders).0 / solution.z()).to_f64()
    );
    Ok(())
}
