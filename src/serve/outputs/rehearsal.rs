//! A made-up match, to try an output with.

use crate::{Batch, KeyedMatch, KeyedMatcher, Pattern, Record, Rule};

pub(in crate::serve) fn made_up_match() -> KeyedMatch {
    let find = || {
        let dip = [5.0, 3.0, 1.0, 2.0, 4.0];
        let (rule, mut batch) =
            (Rule::builder("test-alert", &Pattern::new(&dip)?).build()?, Batch::default());
        let now = jiff::Timestamp::now().as_second();
        for (value, second) in dip.into_iter().zip(now - 4..) {
            let time = jiff::Timestamp::from_second(second).unwrap_or_default().to_string();
            batch.push(Record::new(value).with_key("TEST").with_time_text(&time))?;
        }
        Ok::<_, crate::Error>(
            KeyedMatcher::builder().rule(rule).explain(true).build()?.push_batch(&batch)?[0].clone(),
        )
    };
    find().expect("a pattern matches itself")
}
