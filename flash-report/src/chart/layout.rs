//! Where to draw the nodes of a network.

use std::f64::consts::PI;

const ROUNDS: usize = 150;

/// Places the nodes in the unit square by Fruchterman and Reingold's method: all push each other
/// apart, and channels pull. A pull to the centre keeps separate pieces in the picture.
pub fn layout(count: usize, links: &[[usize; 2]]) -> Vec<[f64; 2]> {
    let degree = 2.0 * links.len() as f64 / count as f64;
    let spiral = |node: usize| {
        let (sin, cos) = (node as f64 * PI * (3.0 - 5f64.sqrt())).sin_cos();
        [cos, sin].map(|part| part * (node as f64 + 0.5).sqrt())
    };
    let mut places: Vec<[f64; 2]> = (0..count).map(spiral).collect();
    for round in 0..ROUNDS {
        let mut forces: Vec<_> = places.iter().map(|place| place.map(|part| -0.6 * part)).collect();
        let mut push = |a: usize, b: usize, strength: fn(f64, f64) -> f64| {
            let (dx, dy) = (places[a][0] - places[b][0], places[a][1] - places[b][1]);
            let strength = strength((dx * dx + dy * dy).max(1e-6), degree);
            forces[a] = [forces[a][0] + dx * strength, forces[a][1] + dy * strength];
            forces[b] = [forces[b][0] - dx * strength, forces[b][1] - dy * strength];
        };
        for a in 0..count {
            // The second term keeps labels from covering each other.
            (0..a).for_each(|b| push(a, b, |square, _| 1.0 / square + 2.0 / (square * square)));
        }
        for &[a, b] in links {
            push(a, b, |square, degree| -square.sqrt() / degree);
        }
        let step_max = 1.5 * (1.0 - round as f64 / ROUNDS as f64);
        for (place, [x, y]) in places.iter_mut().zip(forces) {
            let share = (step_max / x.hypot(y)).min(0.2);
            *place = [place[0] + x * share, place[1] + y * share];
        }
    }
    for axis in 0..2 {
        let values = || places.iter().map(|place| place[axis]);
        let (least, most) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        for place in &mut places {
            place[axis] = (place[axis] - least + 0.05) / (most - least + 0.1);
        }
    }
    places
}
