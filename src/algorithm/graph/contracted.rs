//! The useful part of a machine's network, with only the joints that save anything.
//!
//! A joint with one link is passed over. One that a single link enters is written out where that
//! link begins. The weights along the way are multiplied, so this holds for one set of weights.

use super::live::Live;
use super::network::Link;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::Machine;

pub(crate) struct Contracted<'a> {
    machine: &'a Machine,
    pub live: Live<'a>,
    /// The joints that are left, ascending.
    pub joints: Vec<u32>,
    /// By joint, if it has one link: the last link of the chain that it begins.
    shortcuts: Vec<Option<Link>>,
    /// By joint, the weight of that chain.
    shortcut_weights: WideVec,
    /// By node, how many links enter it, counted up to 255.
    entering: Vec<u8>,
}

impl<'a> Contracted<'a> {
    pub fn new(machine: &'a Machine, control: &Control) -> Result<Self> {
        let live = Live::new(machine, control)?;
        let joints = live.network.joints();
        let mut graph = Self {
            machine,
            live,
            joints: Vec::new(),
            shortcuts: Vec::new(),
            shortcut_weights: WideVec::default(),
            entering: Vec::new(),
        };
        // A joint leads only to earlier joints, whose shortcuts are known by then.
        for joint in joints.clone() {
            control.check()?;
            let only = graph.links(joint).next().filter(|_| graph.live.links(joint).count() == 1);
            graph.shortcuts.push(only.map(|(link, _)| link));
            graph.shortcut_weights.push(only.map_or(Wide::ZERO, |(_, weight)| weight));
        }
        let mut entering = vec![0u8; joints.end as usize];
        for node in (0..joints.end).filter(|&node| graph.shortcut(node).is_none()) {
            for (link, _) in graph.links(node) {
                let count = &mut entering[link.target as usize];
                *count = count.saturating_add(1);
            }
        }
        graph.joints = joints.filter(|&joint| entering[joint as usize] > 1).collect();
        graph.entering = entering;
        Ok(graph)
    }

    /// The ways from `node` to a state, the sink or a joint that is left: each one's last link,
    /// and its weight.
    pub fn arcs(&self, node: u32) -> impl Iterator<Item = (Link, Wide)> + '_ {
        let mut own = self.links(node);
        let mut pending = Vec::new();
        std::iter::from_fn(move || {
            loop {
                let (link, weight) = pending.pop().or_else(|| own.next())?;
                let is_shared = self.entering[link.target as usize] > 1;
                if is_shared || !self.live.network.is_joint(link.target) {
                    return Some((link, weight));
                }
                pending.extend(self.links(link.target).map(|(next, step)| (next, weight * step)));
            }
        })
    }

    fn shortcut(&self, node: u32) -> Option<(Link, Wide)> {
        let joint = node.checked_sub(self.live.network.joints().start)? as usize;
        Some((self.shortcuts[joint]?, self.shortcut_weights.get(joint)))
    }

    /// The useful links of `node`, each carried on through any shortcut.
    fn links(&self, node: u32) -> impl Iterator<Item = (Link, Wide)> + '_ {
        self.live.links(node).map(|link| {
            let weight = self.machine.factor(link.param);
            self.shortcut(link.target).map_or((link, weight), |(last, rest)| (last, weight * rest))
        })
    }
}
