//! A layout for narrow screens: the states one below another, each arc on a row of its own, and for each
//! state one upright line that gathers the arcs into it.

use super::canvas::Canvas;
use super::scene::Scene;
use crate::base::text::width;

pub(super) fn draw(scene: &Scene) -> Canvas {
    let mut order: Vec<usize> = (0..scene.nodes.len()).collect();
    order.sort_by_key(|&node| scene.nodes[node].column);
    let (mut rows, mut next) = (vec![0; order.len()], 0);
    for &node in &order {
        rows[node] = next;
        next += 1 + scene.nodes[node].ports.len();
    }
    let mut spans: Vec<(usize, usize)> = rows.iter().map(|&row| (row, row)).collect();
    let ports = || {
        order.iter().flat_map(|&node| {
            scene.nodes[node]
                .ports
                .iter()
                .zip(rows[node] + 1..)
                .map(move |(port, y)| (node, port, y))
        })
    };
    for (target, y) in ports().filter_map(|(_, port, y)| Some((port.target?, y))) {
        spans[target] = (spans[target].0.min(y), spans[target].1.max(y));
    }
    // Short lines go inside long ones, which keeps crossings few.
    let (mut by_length, mut lanes) = (order.clone(), vec![0; order.len()]);
    by_length.sort_by_key(|&node| spans[node].1 - spans[node].0);
    for (done, &node) in by_length.iter().enumerate() {
        let overlapping = by_length[..done]
            .iter()
            .filter(|&&other| spans[other].0 <= spans[node].1 && spans[node].0 <= spans[other].1);
        lanes[node] = overlapping.map(|&other| lanes[other] + 1).max().unwrap_or(0);
    }
    let labels = ports().map(|(_, port, _)| width(&port.label) + 5);
    let first_lane =
        scene.nodes.iter().map(|node| node.width() + 2).chain(labels).max().unwrap_or(0) + 1;
    let mut canvas = Canvas::default();
    for (node, port, y) in ports() {
        canvas.line(&[(2, rows[node]), (2, y), (3, y)], usize::MAX, port.stroke);
        canvas.label((4, y), port);
        let Some(target) = port.target else { continue };
        let (lane, end) =
            (first_lane + 3 * lanes[target], (scene.nodes[target].width(), rows[target]));
        canvas.line(&[(4, y), (lane, y), (lane, end.1), end], target, port.stroke);
        canvas.arrow(end, "◀", port.stroke.ink);
    }
    scene.nodes.iter().zip(&rows).for_each(|(node, &y)| canvas.node((0, y), node));
    canvas
}
