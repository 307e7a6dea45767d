//! The drawing is read back as a person would read it, by following its lines.

use super::*;
use crate::algorithm::testing::Recipe;
use crate::machine::{Builder, Label};

/// The sides of a cell that its line touches: up, down, left, right.
fn sides(c: char) -> [bool; 4] {
    [
        "│┃║╎╯┛╝╰┗╚┤┫╣├┣╠┴┻╩┼╋╬",
        "│┃║╎╮┓╗╭┏╔┤┫╣├┣╠┬┳╦┼╋╬",
        "─━═╌╯┛╝╮┓╗┤┫╣┴┻╩┬┳╦┼╋╬",
        "─━═╌╰┗╚╭┏╔├┣╠┴┻╩┬┳╦┼╋╬",
    ]
    .map(|all| all.contains(c))
}

/// The states named at the arrowheads that the line leaving (x, y) to the right is joined to.
fn arrives_at(grid: &[Vec<char>], x: usize, y: usize) -> Vec<char> {
    let at = |x: usize, y: usize| grid.get(y).and_then(|row| row.get(x)).copied().unwrap_or(' ');
    let (mut open, mut seen, mut found) = (vec![(x, y, 3)], Vec::new(), Vec::new());
    while let Some((x, y, heading)) = open.pop() {
        let (x, y) = [(x, y - 1), (x, y + 1), (x - 1, y), (x + 1, y)][heading];
        if seen.contains(&(x, y, heading)) {
            continue;
        }
        seen.push((x, y, heading));
        let name = |y: usize, from: usize, step: isize| {
            (0..20)
                .map(|i| at(from.saturating_add_signed(step * i), y))
                .find(char::is_ascii_uppercase)
        };
        match (at(x, y), sides(at(x, y))) {
            ('▶', _) => found.extend(name(y, x, 1)),
            ('◀', _) => found.extend(name(y, x, -1)),
            ('▲', _) => found.extend(name(y - 1, x, -1)),
            ('▼', _) => found.extend(name(y + 1, x, 1)),
            (_, [true, true, false, false]) if heading >= 2 => open.push((x, y, heading)),
            (_, sides) if sides[heading ^ 1] => open.extend(
                (0..4).filter(|&side| sides[side] && side != heading ^ 1).map(|side| (x, y, side)),
            ),
            _ => {}
        }
    }
    found.dedup();
    found
}

#[test]
fn every_arc_can_be_followed_to_its_own_target_and_no_other() {
    let (mut random, mut layouts) = (fastrand::Rng::with_seed(20), [0; 2]);
    for round in 0..60 {
        let shape =
            Recipe { symbols: 3, failures: false, epsilons: false, ..Recipe::any(&mut random) }
                .draw(&mut random);
        let (mut builder, mut arcs) = (Builder::new(), Vec::new());
        let name = |state: crate::StateId| char::from(b'A' + state.index() as u8);
        shape.states().for_each(|state| _ = builder.state(&name(state).to_string()));
        for (state, arc) in
            shape.states().flat_map(|state| shape.arcs(state).map(move |arc| (state, arc)))
        {
            let label: Label = builder.label(&format!("x{}", arcs.len()));
            builder.arc(state, label, arc.target, 1.0);
            arcs.push(name(arc.target));
        }
        let mut bench = Bench::new(
            "layout = { detail_from = 999, two_panes_from = 999 }",
            if round % 2 == 0 { (250, 90) } else { (44, 90) },
        );
        bench.app.add_model("random".to_owned(), builder.build().unwrap());
        let screen = bench.screen();
        let grid: Vec<Vec<char>> = screen.lines().map(|line| line.chars().collect()).collect();
        layouts[usize::from(screen.contains('◀'))] += 1;
        for (i, &target) in arcs.iter().enumerate() {
            let label = format!("x{i}/1");
            let (y, line) = screen
                .lines()
                .enumerate()
                .find(|line| line.1.contains(&label))
                .expect("the label is drawn");
            let x = line[..line.find(&label).unwrap()].chars().count() + label.len() - 1;
            let dropped = grid[y + 1].get(x - label.len()) == Some(&'▼');
            let found = if dropped {
                grid[y + 2][x - label.len()..]
                    .iter()
                    .copied()
                    .filter(char::is_ascii_uppercase)
                    .take(1)
                    .collect()
            } else {
                arrives_at(&grid, x, y)
            };
            assert_eq!(found, [target], "{label} in\n{screen}");
        }
    }
    assert!(layouts.iter().all(|&count| count > 10), "{layouts:?}");
}
