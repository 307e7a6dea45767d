//! The order of each layer, chosen so that few links cross.
//!
//! The least number of crossings is NP-hard to find, so this is a local search. It starts from a
//! depth-first order, which draws a tree without a crossing. Each round then sorts the layers by
//! where their neighbours stand, and *sifts* each stack: tries it at every place in its layer and
//! leaves it at the best.

use super::layers::{Layers, Link, Net, Pin, Side};
use crate::base::{Control, Result};
use fastrand::Rng;
use std::ops::Range;

/// Gives `layers` their order and its number of crossings. With `random` the search starts from a
/// random order.
pub(super) fn arrange(
    layers: &mut Layers,
    rounds: usize,
    random: Option<&mut Rng>,
    control: &Control,
) -> Result<()> {
    let mut order = Order::depth_first(layers, random);
    let mut best = order.clone();
    let mut fewest = best.crossings().len();
    for round in 0..rounds {
        if fewest == 0 {
            break;
        }
        let towards = if round % 2 == 0 { Side::Right } else { Side::Left };
        if round > 0 {
            order.sort_by_neighbours(towards);
            order.sift_all(towards, Ties::Move);
        }
        loop {
            control.check()?;
            if order.sift_all(towards, Ties::Stay) == 0 {
                break;
            }
        }
        let crossings = order.crossings().len();
        if crossings < fewest {
            fewest = crossings;
            best = order.clone();
        }
    }
    best.turn_right_way_up();
    layers.order = best.items;
    layers.crossings = fewest;
    Ok(())
}

/// What a sifted stack does when another place is just as good. Moving there lets a long line cross
/// over to the other side of something, one layer at a time.
#[derive(Clone, Copy, PartialEq)]
enum Ties {
    Stay,
    Move,
}

/// A link as a chord of a circle. Going down a channel's left bank and up its right one passes all
/// its pins in a circle, and two chords cross where their ends alternate. That also holds for a
/// link that turns round and ends on the bank where it began.
#[derive(Clone)]
struct Chord {
    link: usize,
    net: Net,
    from: usize,
    to: usize,
}

impl Chord {
    fn crosses(&self, other: &Self) -> bool {
        let has_from_inside = (self.from < other.from) != (self.to < other.from);
        let has_to_inside = (self.from < other.to) != (self.to < other.to);
        has_from_inside != has_to_inside && self.net != other.net
    }
}

#[derive(Clone)]
struct Order<'a> {
    layers: &'a Layers,
    /// By layer, from top to bottom.
    items: Vec<Vec<usize>>,
    /// By item, its index in its layer.
    places: Vec<usize>,
}

impl<'a> Order<'a> {
    /// The spine in the middle, and each branch outside the branches that were met before it.
    fn depth_first(layers: &'a Layers, mut random: Option<&mut Rng>) -> Self {
        let spine_links = layers.links.iter().filter(|link| link.on_spine);
        let mut spine: Vec<usize> =
            spine_links.flat_map(|link| [link.from.item, link.to.item]).collect();
        spine.sort_by_key(|&item| layers.items[item].layer);
        spine.dedup();
        let neighbours = |item: usize, side| {
            layers.items[item].links(side).iter().map(move |&link| layers.far_end(link, item).item)
        };
        let stack = |item: usize| layers.stacks[layers.items[item].stack].iter().copied();
        // A branch that leaves the spine late, or joins it early, is an inner one.
        let leaving = spine.iter().rev().flat_map(|&item| neighbours(item, Side::Right));
        let joining = spine.iter().flat_map(|&item| neighbours(item, Side::Left));
        let stacked = spine.iter().flat_map(|&item| stack(item));
        let mut branches: Vec<usize> = leaving.chain(joining).chain(stacked).collect();
        branches.extend(0..layers.items.len());

        // By item, how far below the spine it belongs, or above it if negative.
        let mut offsets: Vec<Option<i64>> = vec![None; layers.items.len()];
        for &item in &spine {
            offsets[item] = Some(0);
        }
        let mut met = 0;
        let mut sign = 1;
        for branch in branches {
            if offsets[branch].is_some() {
                continue;
            }
            sign = match &mut random {
                Some(random) => random.i64(0..2) * 2 - 1,
                None if layers.graph.both_sides => -sign,
                None => 1,
            };
            let mut open = vec![branch];
            while let Some(item) = open.pop() {
                if offsets[item].is_some() {
                    continue;
                }
                met += 1;
                offsets[item] = Some(sign * met);
                let first_new = open.len();
                open.extend(neighbours(item, Side::Right).chain(neighbours(item, Side::Left)));
                open.extend(stack(item));
                match &mut random {
                    Some(random) => random.shuffle(&mut open[first_new..]),
                    None => open[first_new..].reverse(),
                }
            }
        }

        let mut stacks: Vec<&Vec<usize>> = layers.stacks.iter().collect();
        stacks.sort_by_key(|stack| {
            stack.iter().filter_map(|&item| offsets[item]).min_by_key(|offset| offset.abs())
        });
        let mut order = Self {
            layers,
            items: vec![Vec::new(); layers.order.len()],
            places: vec![0; layers.items.len()],
        };
        for &item in stacks.into_iter().flatten() {
            let layer = &mut order.items[layers.items[item].layer];
            order.places[item] = layer.len();
            layer.push(item);
        }
        order
    }

    fn chord(&self, link: usize) -> Chord {
        let angle = |pin: Pin| match pin.side {
            Side::Right => self.places[pin.item],
            Side::Left => usize::MAX - self.places[pin.item],
        };
        let Link { from, to, net, .. } = self.layers.links[link];
        Chord { link, net, from: angle(from), to: angle(to) }
    }

    /// The pairs of links that cross.
    fn crossings(&self) -> Vec<[usize; 2]> {
        let mut channels = vec![Vec::<Chord>::new(); self.items.len() + 1];
        let mut pairs = Vec::new();
        for (index, link) in self.layers.links.iter().enumerate() {
            let chord = self.chord(index);
            let earlier = &mut channels[self.layers.channel(link.from)];
            for other in earlier.iter().filter(|other| chord.crosses(other)) {
                pairs.push([index, other.link]);
            }
            earlier.push(chord);
        }
        pairs
    }

    /// Whether a stack stands as it was built, with loops on top and upright edges pointing down.
    fn is_right_way_up(&self, stack: usize) -> bool {
        self.places[self.layers.stacks[stack][0]] == self.span(stack).start
    }

    /// Mirrors the whole if that rights most stacks, and then each one that it costs nothing to.
    fn turn_right_way_up(&mut self) {
        let layers = self.layers;
        let tall = (0..layers.stacks.len()).filter(|&stack| layers.stacks[stack].len() > 1);
        let upside_down = tall.clone().filter(|&stack| !self.is_right_way_up(stack)).count();
        if layers.graph.both_sides && 2 * upside_down > tall.clone().count() {
            for layer in &mut self.items {
                layer.reverse();
                for (place, &item) in layer.iter().enumerate() {
                    self.places[item] = place;
                }
            }
        }
        for stack in tall {
            let layer = layers.items[layers.stacks[stack][0]].layer;
            if !self.is_right_way_up(stack) && self.flip(layer, stack) != 0 {
                self.flip(layer, stack);
            }
        }
    }

    /// The layers, in the order of a sweep `towards` one side.
    fn sweep(&self, towards: Side) -> Vec<usize> {
        let layers = 0..self.items.len();
        if towards == Side::Right { layers.collect() } else { layers.rev().collect() }
    }

    /// Sorts each layer by the mean place of its neighbours in the layer just sorted.
    fn sort_by_neighbours(&mut self, towards: Side) {
        let layers = self.layers;
        let behind = if towards == Side::Right { Side::Left } else { Side::Right };
        for layer in self.sweep(towards) {
            let same_stack =
                |a: &usize, b: &usize| layers.items[*a].stack == layers.items[*b].stack;
            let mut keyed = Vec::new();
            let mut key = -1.0;
            for stack in self.items[layer].chunk_by(same_stack) {
                // A stack with no neighbours there stays behind the one above it.
                key = self.mean_neighbour(stack, behind).unwrap_or(key);
                keyed.extend(stack.iter().map(|&item| (key, item)));
            }
            keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (place, (_, item)) in keyed.into_iter().enumerate() {
                self.items[layer][place] = item;
                self.places[item] = place;
            }
        }
    }

    /// The mean place of what a stack is linked to in the next layer on `side`.
    fn mean_neighbour(&self, stack: &[usize], side: Side) -> Option<f64> {
        let mut sum = 0;
        let mut count = 0;
        for &item in stack {
            for &link in self.layers.items[item].links(side) {
                let far = self.layers.far_end(link, item);
                if far.side != side {
                    sum += self.places[far.item];
                    count += 1;
                }
            }
        }
        (count > 0).then(|| sum as f64 / f64::from(count))
    }

    /// Sifts every stack. This and the moves below return the change in the number of crossings.
    fn sift_all(&mut self, towards: Side, ties: Ties) -> i64 {
        // A stack whose links cross nothing has nothing to gain, though it may have to make way.
        let mut is_worth_it = vec![ties == Ties::Move; self.layers.stacks.len()];
        for link in self.crossings().into_iter().flatten().map(|link| &self.layers.links[link]) {
            is_worth_it[self.layers.items[link.from.item].stack] = true;
            is_worth_it[self.layers.items[link.to.item].stack] = true;
        }
        let mut change = 0;
        for layer in self.sweep(towards) {
            let mut stacks: Vec<usize> =
                self.items[layer].iter().map(|&item| self.layers.items[item].stack).collect();
            stacks.dedup();
            stacks.retain(|&stack| is_worth_it[stack]);
            for stack in stacks {
                change += self.sift(layer, stack, ties);
                let flipped = self.flip(layer, stack);
                change += if flipped < 0 { flipped } else { flipped + self.flip(layer, stack) };
            }
        }
        change
    }

    fn sift(&mut self, layer: usize, stack: usize, ties: Ties) -> i64 {
        let home = self.span(stack).start;
        let mut change = 0;
        while self.span(stack).start > 0 {
            change += self.raise(layer, stack);
        }
        let mut least = 0;
        let mut best = home;
        loop {
            let span = self.span(stack);
            let is_tie = change == least && ties == Ties::Move && span.start != home;
            if change < least || is_tie {
                least = change;
                best = span.start;
            }
            let Some(&below) = self.items[layer].get(span.end) else { break };
            change += self.raise(layer, self.layers.items[below].stack);
        }
        while self.span(stack).start > best {
            self.raise(layer, stack);
        }
        least
    }

    /// The places that a stack takes in its layer.
    fn span(&self, stack: usize) -> Range<usize> {
        let items = &self.layers.stacks[stack];
        let start = self.places[items[0]].min(self.places[items[items.len() - 1]]);
        start..start + items.len()
    }

    /// Moves a stack past the one above it.
    fn raise(&mut self, layer: usize, stack: usize) -> i64 {
        let span = self.span(stack);
        let above = self.layers.items[self.items[layer][span.start - 1]].stack;
        let distance = self.layers.stacks[above].len();
        let mut change = 0;
        for place in span {
            for upper in (place - distance..place).rev() {
                change += self.swap(layer, upper);
            }
        }
        change
    }

    /// Turns a stack upside down.
    fn flip(&mut self, layer: usize, stack: usize) -> i64 {
        let span = self.span(stack);
        let mut change = 0;
        for place in span.clone() {
            for upper in (span.start..place).rev() {
                change += self.swap(layer, upper);
            }
        }
        change
    }

    /// Exchanges the item at `place` with the next. Of their links on one side, each pair that
    /// crossed no longer does, and each other pair now does.
    fn swap(&mut self, layer: usize, place: usize) -> i64 {
        let items = &self.layers.items;
        let upper = self.items[layer][place];
        let lower = self.items[layer][place + 1];
        let mut change = 0;
        for side in Side::BOTH {
            for &a in items[upper].links(side) {
                let a = self.chord(a);
                for &b in items[lower].links(side) {
                    let b = self.chord(b);
                    if a.net != b.net {
                        change += if a.crosses(&b) { -1 } else { 1 };
                    }
                }
            }
        }
        self.items[layer].swap(place, place + 1);
        self.places.swap(upper, lower);
        change
    }
}
