//! The useful part of a machine's network, with only the joints that save anything.

use super::live::Live;
use super::network::Link;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::Machine;

/// A joint with one link is passed over, and one that a single link enters is written out where that link begins.
pub(crate) struct Contracted<'a> {
    machine: &'a Machine,
    pub live: Live<'a>,
    /// The joints that are left, ascending.
    pub joints: Vec<u32>,
    /// By joint, if it has one link: the last link of the chain that it begins, and the chain's weight.
    shortcuts: Vec<Option<Link>>,
    weights: WideVec,
    /// By node, how many links enter it: 0, 1 or more.
    entries: Vec<u8>,
}

impl<'a> Contracted<'a> {
    pub fn new(machine: &'a Machine, control: &Control) -> Result<Self> {
        let live = Live::new(machine, control)?;
        let joints = live.network.source() + 1..live.network.len() as u32;
        let (shortcuts, weights, entries) = Default::default();
        let mut graph = Self { machine, live, joints: Vec::new(), shortcuts, weights, entries };
        for joint in joints.clone() {
            let only = graph.links(joint).next().filter(|_| graph.live.links(joint).count() == 1);
            graph.shortcuts.push(only.map(|only| only.0));
            graph.weights.push(only.map_or(Wide::ZERO, |only| only.1));
            control.check()?;
        }
        let mut entries = vec![0u8; joints.end as usize];
        for (link, _) in (0..joints.end)
            .filter(|&node| graph.shortcut(node).is_none())
            .flat_map(|n| graph.links(n))
        {
            entries[link.target as usize] = entries[link.target as usize].saturating_add(1);
        }
        graph.joints = joints.filter(|&joint| entries[joint as usize] > 1).collect();
        graph.entries = entries;
        Ok(graph)
    }

    /// The ways from `node` to a state, the sink or a joint that is left: each one's last link, and its weight.
    pub fn arcs(&self, node: u32) -> impl Iterator<Item = (Link, Wide)> + '_ {
        let (mut own, mut pending) = (self.links(node), Vec::new());
        std::iter::from_fn(move || {
            loop {
                let (link, weight) = pending.pop().or_else(|| own.next())?;
                if !self.live.network.is_joint(link.target)
                    || self.entries[link.target as usize] > 1
                {
                    return Some((link, weight));
                }
                pending.extend(self.links(link.target).map(|(next, step)| (next, weight * step)));
            }
        })
    }

    fn shortcut(&self, node: u32) -> Option<(Link, Wide)> {
        let joint = node.checked_sub(self.live.network.source() + 1)? as usize;
        Some((self.shortcuts[joint]?, self.weights.get(joint)))
    }

    fn links(&self, node: u32) -> impl Iterator<Item = (Link, Wide)> + '_ {
        self.live.links(node).map(|link| {
            let weight = self.machine.factor(link.param);
            self.shortcut(link.target).map_or((link, weight), |(last, rest)| (last, weight * rest))
        })
    }
}
