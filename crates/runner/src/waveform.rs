//! Peaks, areas and crossings of piecewise-linear waveforms.

use tailspice_tablesim::Trace;

fn points(trace: &Trace) -> impl DoubleEndedIterator<Item = (f64, f64)> + Clone {
    trace.points.iter().map(|&(time, value)| (f64::from(time), f64::from(value)))
}

fn segments(trace: &Trace) -> impl DoubleEndedIterator<Item = [(f64, f64); 2]> {
    trace.points.windows(2).map(|ends| [ends[0], ends[1]].map(|(time, value)| (f64::from(time), f64::from(value))))
}

/// The highest value. A summit between two time points is read from a parabola through three.
pub(crate) fn peak(trace: &Trace) -> f64 {
    let summits = segments(trace).zip(segments(trace).skip(1)).filter_map(|([(t0, v0), (t1, v1)], [_, (t2, v2)])| {
        // Uneven steps mark a corner of the waveform, where a parabola would overshoot.
        let is_smooth_summit = v1 > v0 && v1 >= v2 && (0.4..2.5).contains(&((t2 - t1) / (t1 - t0)));
        is_smooth_summit.then(|| {
            let (rise, fall) = ((v1 - v0) / (t1 - t0), (v2 - v1) / (t2 - t1));
            let curvature = (fall - rise) / (t2 - t0);
            let slope = rise + curvature * (t1 - t0);
            v1 - slope * slope / (4.0 * curvature)
        })
    });
    points(trace).map(|(_, value)| value).chain(summits).fold(f64::NEG_INFINITY, f64::max)
}

/// The time of the last point.
pub(crate) fn end(trace: &Trace) -> f64 {
    points(trace).next_back().map_or(0.0, |(time, _)| time)
}

/// The integral over time.
pub(crate) fn area(trace: &Trace) -> f64 {
    segments(trace).map(|[(t0, v0), (t1, v1)]| (t1 - t0) * (v0 + v1) / 2.0).sum()
}

/// Each time that it passes `level`, and whether it was rising.
pub(crate) fn crossings(trace: &Trace, level: f64) -> impl DoubleEndedIterator<Item = (f64, bool)> {
    let crossing = segments(trace).filter(move |[(_, v0), (_, v1)]| (*v0 > level) != (*v1 > level));
    crossing.map(move |[(t0, v0), (t1, v1)]| (t0 + (t1 - t0) * (level - v0) / (v1 - v0), v1 > v0))
}

/// The last time that it passes `level`.
pub(crate) fn last_crossing(trace: &Trace, level: f64) -> Option<f64> {
    crossings(trace, level).next_back().map(|(time, _)| time)
}

/// The highest mean over any stretch of `window` seconds.
pub(crate) fn windowed_peak(trace: &Trace, window: f64) -> f64 {
    let points: Vec<(f64, f64)> = points(trace).collect();
    let mut totals = vec![0.0];
    for [(t0, v0), (t1, v1)] in segments(trace) {
        totals.push(totals[totals.len() - 1] + (t1 - t0) * (v0 + v1) / 2.0);
    }
    // The value and the running integral at any time.
    let at = |time: f64| {
        let after = points.partition_point(|&(t, _)| t <= time);
        let before = after.saturating_sub(1);
        let (t0, v0) = points[before];
        let value =
            points.get(after).filter(|_| after > 0).map_or(v0, |&(t1, v1)| v0 + (v1 - v0) * (time - t0) / (t1 - t0));
        (value, totals[before] + (time - t0) * (v0 + value) / 2.0)
    };
    let mut starts: Vec<f64> = points.iter().flat_map(|&(time, _)| [time, time - window]).collect();
    starts.sort_by(f64::total_cmp);
    // Between those starts the mean is a parabola, highest where the window's two ends are level.
    let tilt = |start: f64| at(start + window).0 - at(start).0;
    let summits = starts.windows(2).filter_map(|pair| {
        let (rise, fall) = (tilt(pair[0]), tilt(pair[1]));
        (rise > 0.0 && fall < 0.0).then(|| pair[0] + (pair[1] - pair[0]) * rise / (rise - fall))
    });
    starts
        .iter()
        .copied()
        .chain(summits)
        .map(|start| (at(start + window).1 - at(start).1) / window)
        .fold(f64::NEG_INFINITY, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn triangle() -> Trace {
        Trace { points: vec![(0.0, 0.0), (4.0, 8.0), (8.0, 0.0)] }
    }

    #[test]
    fn a_triangle_has_its_closed_forms() {
        assert_eq!((peak(&triangle()), area(&triangle()), end(&triangle())), (8.0, 32.0, 8.0));
        assert_eq!(Vec::from_iter(crossings(&triangle(), 2.0)), [(1.0, true), (7.0, false)]);
        assert_eq!(last_crossing(&triangle(), 9.0), None);
    }

    #[test]
    fn a_summit_between_points_is_found() {
        let points = [0.0_f32, 2.0, 5.0, 7.0].map(|t| (t, 20.0 - (t - 3.0) * (t - 3.0)));
        assert!((peak(&Trace { points: points.to_vec() }) - 20.0).abs() < 1e-12);
    }

    #[test]
    fn a_window_centres_on_the_summit() {
        assert_eq!(windowed_peak(&triangle(), 2.0), 7.0);
        assert_eq!(windowed_peak(&triangle(), 16.0), 2.0);
    }
}
