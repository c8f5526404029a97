//! `match --report`.

use std::fs;
use std::process::Output;

use serde_json::json;
use tempfile::TempDir;

use crate::browser::Browser;
use crate::{DIP, MARKUP, records, shapestream};

/// A directory with a file `feed`, in which searches run.
struct Folder(TempDir);

impl Folder {
    fn with_feed(feed: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("feed", feed);
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    #[track_caller]
    fn search(&self, report: &str, flags: &[&[&str]], status: i32) -> Output {
        let mut command = shapestream();
        command.current_dir(self.0.path()).args(["match", "feed", "--report", report]).args(flags.concat());
        let output = command.output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{}", String::from_utf8_lossy(&output.stderr));
        output
    }

    #[track_caller]
    fn view(&self, flags: &[&[&str]], status: i32) -> Option<Browser> {
        self.search("out.html", flags, status);
        let mut browser = Browser::start()?;
        browser.open(url::Url::from_file_path(self.0.path().join("out.html")).unwrap().as_str());
        Some(browser)
    }
}

#[test]
fn matches_are_marked_and_ranked_and_a_glitch_flattens_nothing() {
    let feed =
        [records("A", &[50, 30, 10, 999_999, 40]), records("B", &[11, 12, 13, 14, 15, 50, 30, 1, 20, 40])];
    let folder = Folder::with_feed(&feed.concat());
    let Some(mut page) = folder.view(&[&DIP, &["-k", "1", "--key", "key"]], 0) else { return };

    page.wait_for_texts(".match .key", &["B", "A"]);
    page.wait_for_texts(".match .end", &["exact", "distance 1"]);
    page.wait_for_texts("#match1 > small", &["rows 5 to 9"]);
    page.wait_for_count(".pattern .kept", 1);
    page.wait_for_count("#match1 .outlier", 0);
    page.wait_for_count("#match2 .outlier", 1);
    assert!(page.height_share("#match2 .kept") > 0.5);
    assert!(page.height_share("figure:last-of-type .feed") > 0.5);

    page.wait_for_texts("figure .key", &["B", "A"]);
    let right_edge = "((box) => box.x + box.width)(document.querySelector('.mark').getBBox())";
    assert_eq!(page.evaluate(right_edge), json!(1000));
    page.click("figure:last-of-type .pin");
    page.wait_for_texts(":target .key", &["A"]);
    assert!(page.requests.iter().all(|url| url.ends_with("out.html")), "{:?}", page.requests);
}

#[test]
fn keys_names_and_times_stay_text() {
    let record = |value| format!("{}\n", json!({ "key": MARKUP, "time": MARKUP, "value": value }));
    let folder = Folder::with_feed(&[5, 3, 1, 2, 4].map(record).concat());
    let Some(mut page) = folder.view(&[&["-p", "5,3,1,2,4", "--name", MARKUP, "--key", "key"]], 0) else {
        return;
    };
    page.wait_for_texts(".swatch, figure .key, .name, .match .key", &[MARKUP; 4]);
    page.wait_for_texts(".match > small", &[&format!("from {MARKUP}")]);
    page.assert_no_injection();
    page.assert_fits_a_phone();
}

#[test]
fn each_rule_is_drawn_on_the_samples_or_bars_that_it_saw() {
    let folder = Folder::with_feed("5\n5\n3\n3\n1\n1\n2\n2\n4\n4\n");
    folder.write(
        "rules.toml",
        "[[rule]]\nname = 'fall'\npattern = [3, 2, 1]\n\n[[rule]]\nname = 'dip'\npattern = [5, 3, 1, 2, 4]\nevery = 2\n",
    );
    let Some(mut page) = folder.view(&[&["--rules", "rules.toml"]], 0) else { return };
    page.wait_for_texts("figcaption", &["1 match in 5 bars", "0 matches in 10 samples"]);
    page.wait_for_texts(".name", &["dip", "fall"]);
    page.wait_for_texts(".match > small", &["bars 0 to 4"]);
    page.wait_for_count(".rule:last-child .empty", 1);
}

#[test]
fn the_nearest_windows_are_reported_at_their_own_distance() {
    let folder = Folder::with_feed("5\n3\n1\n9\n4\n");
    folder.search("out.html", &[&DIP, &["--top", "3"]], 0);
    assert!(folder.read("out.html").contains("1 match at distance 1<"));
}

#[test]
fn a_search_without_matches_still_has_a_report() {
    let folder = Folder::with_feed("1\n2\n3\n4\n5\n6\n");
    folder.search("out.html", &[&DIP], 1);
    assert!(folder.read("out.html").contains("Nothing matched with k = 0"));
}

#[test]
fn a_key_that_was_evicted_is_not_marked_in_the_wrong_place() {
    let feed = [records("A", &[1, 2, 3, 4, 5, 6]), records("B", &[1]), records("A", &[5, 3, 1, 2, 4])];
    let folder = Folder::with_feed(&feed.concat());
    folder.search("out.html", &[&DIP, &["--key", "key", "--max-keys", "1"]], 0);
    let page = folder.read("out.html");
    assert!(page.contains("1 match in 11 samples") && page.contains("the key was evicted"));
    assert!(!page.contains(r#"class="mark""#));
}

#[test]
fn many_samples_matches_and_keys_make_a_small_page_with_true_counts() {
    let mut random = fastrand::Rng::with_seed(1);
    let long = (0..400_000).map(|row| format!("long{},{}\n", row % 10, random.u32(..1000)));
    let short = (0..5_000).flat_map(|key| [5, 3, 1, 2, 4].map(|value| format!("short{key},{value}\n")));
    let folder = Folder::with_feed(&format!("key,value\n{}", long.chain(short).collect::<String>()));
    let output = folder.search("out.html", &[&DIP, &["--key", "key", "--count"]], 0);

    let page = folder.read("out.html");
    assert!(page.len() < 600_000, "{} bytes", page.len());
    let count = String::from_utf8(output.stdout).unwrap();
    assert!(page.replace(',', "").contains(&format!("<b>{} matches</b> in 425000 rows", count.trim())));
    assert!(page.contains("the first 1,024 series only"));
}

#[test]
fn asking_for_a_report_leaves_the_output_as_it_was() {
    let folder = Folder::with_feed("5\n3\n1\n2\n4\n");
    let plain =
        shapestream().current_dir(folder.0.path()).args(["match", "feed"]).args(DIP).output().unwrap();
    assert_eq!(folder.search("out.html", &[&DIP], 0).stdout, plain.stdout);
}

#[test]
fn only_an_earlier_report_is_replaced() {
    let feed = "5\n3\n1\n2\n4\n";
    let folder = Folder::with_feed(feed);
    for (path, complaint) in
        [("./feed", "is not a report"), ("absent/out.html", "absent"), (".", "directory")]
    {
        let output = folder.search(path, &[&DIP], 2);
        assert!(String::from_utf8_lossy(&output.stderr).contains(complaint), "{output:?}");
        assert!(output.stdout.is_empty(), "the search ran first");
    }
    assert_eq!(folder.read("feed"), feed);

    folder.search("out.html", &[&DIP], 0);
    folder.search("out.html", &[&["-p", "2,1", "--name", "second"]], 0);
    assert!(folder.read("out.html").contains("second"));
}

#[test]
fn a_failed_search_leaves_no_file() {
    let folder = Folder::with_feed("value\n1\noops\n");
    folder.search("out.html", &[&DIP, &["--strict"]], 2);
    assert!(!folder.0.path().join("out.html").exists());
}

#[test]
fn swings_are_drawn_with_their_durations() {
    let folder = Folder::with_feed(&records("A", &[20, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20, 0]));
    let Some(mut page) = folder.view(&[&["--shape", "double-top", "--swings", "5"]], 0) else { return };
    page.wait_for(&crate::second_corner(".match .kept"), json!("28.8"));
    page.wait_for_texts(".match > :last-child", &["known at 11"]);
}

#[test]
fn an_example_lies_under_its_match_with_the_spikes_marked() {
    let folder = Folder::with_feed(&records("A", &crate::spiked_event()));
    let Some(mut page) = folder.view(&[&["--like-rows", "20..44", "--min-fit", "0.99"]], 0) else { return };
    page.wait_for_count(".match .example", 1);
    page.wait_for_texts(".match .outlier", &["500.0"]);
    page.wait_for_texts(".match .end", &["fit 1.000"]);
}
