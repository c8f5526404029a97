//! The live page. Its files are joined into one reply, so it needs no token and loads nothing more.
//! The scripts share one module scope, in this order.

pub(super) const HTML: &str = concat!(
    include_str!("head.html"),
    "<style>\n",
    include_str!("page.css"),
    include_str!("explorer.css"),
    "</style>\n",
    include_str!("body.html"),
    "<script type=\"module\">\n",
    include_str!("dom.js"),
    include_str!("drawing.js"),
    include_str!("api.js"),
    include_str!("status.js"),
    include_str!("matches.js"),
    include_str!("rules.js"),
    include_str!("trace.js"),
    include_str!("chart.js"),
    include_str!("pointing.js"),
    include_str!("sketch.js"),
    include_str!("editor.js"),
    include_str!("connection.js"),
    "</script>\n</html>\n",
);
