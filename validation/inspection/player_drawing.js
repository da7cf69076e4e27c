// The pictures. Text is only ever set as text, so that no name can act as markup.

const grouped = (value) => value.toLocaleString("en-US");

function draw(parent, tag, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function clipped(name, most) {
  const letters = [...name];
  return letters.length > most ? letters.slice(0, most - 1).join("") + "…" : name;
}

// Empties a picture, and gives it one unit for each pixel. Returns its width and height.
function fitted(svg) {
  const size = [Math.max(svg.parentElement.clientWidth, 280), Number(svg.dataset.height)];
  svg.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
  svg.replaceChildren();
  return size;
}

function drawLetter(parent, x, y, letter) {
  const text = clipped(letter, 7);
  const style = `--fit: ${Math.min(1, ([...text].length > 2 ? 3.8 : 2.2) / [...text].length)}`;
  draw(parent, "text", { class: "letter", x, y, style }, text);
}

// The step that has just fired. Its arrow points down if a monomer came, up if one left, and
// otherwise right for a forward step and left for a backward one.
function drawFired(svg, x, now, width) {
  const angle = now.arrival ? 90 * now.arrival : 180 * now.backward;
  const group = draw(svg, "g", { class: "fired", "data-angle": angle });
  draw(group, "path", { d: "M-14 0H14M7 -6L14 0L7 6", transform: `translate(${x} 50) rotate(${angle})` });
  const name = clipped(now.step, 22);
  const half = 4.2 * name.length;
  draw(group, "text", { x: Math.max(Math.min(x, width - half), half), y: 24 }, name);
}

// The last monomer, which may be in transit, and which bonds each site's monomer has.
function strandOf(state, petal) {
  const tip = state.transit ? state.site : state.length;
  const held = state.transit && !petal.peeled.includes(state.petalState) ? tip - 1 : tip;
  const isLoose = (site) => state.transit && site === tip && !petal.joined.includes(state.petalState);
  return {
    tip,
    held,
    isPaired: (site) => site <= tip && !state.released && (!petal.separates || site >= held),
    isJoined: (site) => site > 1 && site <= tip && !isLoose(site),
  };
}

// The template and the copy. The view follows the tip when that nears its edge, and can be panned.
function makeScene(svg, chain, petal, copyLetters) {
  const [width] = fitted(svg);
  const isLong = [...chain.letters, ...copyLetters].some((letter) => [...letter].length > 2);
  const RADIUS = isLong ? 21 : 14, TEMPLATE_Y = 172, BOUND_Y = 118;
  const count = Math.min(chain.inView, chain.sites, Math.floor(width / (2 * RADIUS + 14)));
  const pitch = Math.min(width / (count + 0.5), 2 * RADIUS + 26);
  const templateAt = (site) => chain.template[site - chain.first];
  const within = (site) => Math.max(chain.first, Math.min(site, chain.first + chain.template.length - count));
  let left = 1; // the first site in view, with a fraction while the view is panned
  let now, before;
  const x = (site) => width / 2 + pitch * (site - left - (count - 1) / 2);
  const line = (kind, x1, y1, x2, y2) => draw(svg.firstChild, "line", { class: kind, x1, y1, x2, y2 });

  function drawTemplate(first, last) {
    line("backbone", x(Math.max(first - 1, 1)), TEMPLATE_Y, x(Math.min(last + 1, chain.sites)), TEMPLATE_Y);
    for (let site = first; site <= last; site++) {
      const box = draw(svg, "g", { class: "template", "data-site": site });
      draw(box, "rect", { x: x(site) - RADIUS, y: TEMPLATE_Y - 14, width: 2 * RADIUS, height: 28, rx: 3 });
      drawLetter(box, x(site), TEMPLATE_Y, chain.letters[templateAt(site)]);
      if (site % 5 === 0 || site === 1) {
        draw(svg, "text", { class: "faint", x: x(site), y: TEMPLATE_Y + 32 }, grouped(site));
      }
    }
  }

  function drawMonomer(kinds, site, y, code) {
    const wrong = !chain.right[templateAt(site)][code];
    const bead = draw(svg, "g", { class: kinds.join(" "), "data-site": site });
    bead.classList.toggle("wrong", wrong && kinds.includes("monomer"));
    draw(bead, "circle", { cx: x(site), cy: y, r: RADIUS });
    drawLetter(bead, x(site), y, copyLetters[code]);
    if (wrong) draw(bead, "text", { x: x(site), y: y - RADIUS - 9 }, "×");
    return bead;
  }

  function drawCopy(first, last) {
    const [strand, earlier] = [strandOf(now, petal), strandOf(before, petal)];
    const y = (site) => {
      if (strand.isPaired(site)) return BOUND_Y;
      if (site > strand.tip) return BOUND_Y - 12;
      return BOUND_Y - 85 * (now.released ? 0.8 : 1 - 0.68 ** (strand.held - site));
    };
    for (let site = first; site <= last; site++) {
      const backbone = [x(site - 1), y(site - 1), x(site), y(site)];
      if (strand.isJoined(site)) line(earlier.isJoined(site) ? "backbone" : "backbone made", ...backbone);
      else if (earlier.isJoined(site)) line("broken", ...backbone);
      if (strand.isPaired(site)) {
        line(earlier.isPaired(site) ? "bond" : "bond made", x(site), BOUND_Y, x(site), TEMPLATE_Y);
      }
      if (site <= strand.tip) {
        const transit = now.transit && site === strand.tip;
        const kinds = ["monomer", transit && "transit", strand.isPaired(site) && "bound"].filter(Boolean);
        drawMonomer(kinds, site, y(site), transit ? now.monomer : now.copy[site - chain.first]);
      } else if (site <= earlier.tip && now.monomer >= 0) {
        const bead = drawMonomer(["leaving"], site, y(site), now.monomer);
        if (now.shared !== null) bead.setAttribute("transform", `translate(${0.8 * pitch} -22)`);
      }
    }
  }

  // A shared state belongs to the copier, which waits at the next site with no monomer in it.
  function drawShared() {
    const [name, start] = [clipped(now.shared, 12), x(now.length + 1) - RADIUS];
    const length = Math.max(2 * RADIUS, 7.5 * name.length + 10);
    const box = draw(svg, "g", { class: "shared" });
    draw(box, "rect", { x: start, y: BOUND_Y - 14, width: length, height: 28, rx: 9 });
    draw(box, "text", { x: start + length / 2, y: BOUND_Y }, name);
  }

  function redraw() {
    const [first, last] = [Math.floor(left), Math.ceil(left) + count - 1];
    svg.replaceChildren();
    draw(svg, "g", {}); // the bonds, which lie under all else
    drawTemplate(first, last);
    drawCopy(first, last);
    if (now.shared !== null) drawShared();
    if (now.step && !now.released && now.site >= first && now.site <= last) {
      drawFired(svg, x(now.site), now, width);
    }
    if (now.caption) draw(svg, "text", { class: `caption after ${now.caption}`, x: 10, y: 14 }, now.caption);
  }

  return {
    show(state, previous) {
      [now, before] = [state, previous];
      const [ahead, behind] = [Math.ceil(count / 5) + 1, Math.floor((2 * count) / 5)];
      left = within(Math.min(Math.max(Math.round(left), now.length + ahead - count), now.length - behind));
      redraw();
    },
    pan(pixels) {
      left = within(left + pixels / pitch);
      redraw();
    },
  };
}

function ticks(low, high, about, smallest) {
  const rough = Math.max((high - low) / about, smallest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  const count = Math.min(Math.floor(high / step) - first + 1, 2 * about);
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(15)));
}

// Draws length against `along`, and returns the plot's scale and a way to move its cursor.
function makePlot(svg, points, along) {
  const [width, height] = fitted(svg);
  const LEFT = 75, RIGHT = width - 30, TOP = 30, BOTTOM = height - 42;
  const start = points.x[0];
  const span = points.x.at(-1) - start || Math.max(start * 1e-6, 1);
  const low = Math.min(...points.y);
  const high = Math.max(...points.y, low + 1);
  const x = (value) => LEFT + ((value - start) / span) * (RIGHT - LEFT);
  const y = (value) => BOTTOM - ((value - low) / (high - low)) * (BOTTOM - TOP);
  const label = (value) => {
    if (value >= 1e12 || (value > 0 && value < 1e-4)) return value.toExponential();
    return value.toLocaleString("en-US", { maximumSignificantDigits: 15 });
  };
  for (const value of ticks(start, start + span, Math.max(Math.floor(width / 140), 2), along === "time" ? 0 : 1)) {
    draw(svg, "line", { class: "grid", x1: x(value), x2: x(value), y1: TOP, y2: BOTTOM });
    draw(svg, "text", { class: "faint", x: x(value), y: BOTTOM + 12 }, label(value));
  }
  for (const value of ticks(low, high, 5, 1)) {
    draw(svg, "line", { class: "grid", x1: LEFT, x2: RIGHT, y1: y(value), y2: y(value) });
    draw(svg, "text", { class: "faint before", x: LEFT - 6, y: y(value) }, label(value));
  }
  draw(svg, "text", { x: (LEFT + RIGHT) / 2, y: BOTTOM + 32 }, along);
  draw(svg, "text", { transform: `translate(10 ${(TOP + BOTTOM) / 2}) rotate(-90)` }, "copy length");
  const corners = points.x.map((at, i) => `H${x(at).toFixed(1)}V${y(points.y[i]).toFixed(1)}`);
  draw(svg, "path", { class: "path", d: `M${LEFT} ${y(points.y[0])}${corners.join("")}` });
  const rule = draw(svg, "line", { class: "cursor", y1: TOP, y2: BOTTOM });
  const dot = draw(svg, "circle", { class: "cursor", r: 4 });
  return {
    valueAt(pointer) {
      const point = new DOMPoint(pointer.clientX, pointer.clientY);
      const at = point.matrixTransform(svg.getScreenCTM().inverse()).x;
      return start + ((at - LEFT) / (RIGHT - LEFT)) * span;
    },
    // Marks moments in one of the lanes above the plot.
    tick(kind, lane, moments) {
      const pixels = new Set(moments.map((at) => Math.round(x(at))));
      const d = [...pixels].map((at) => `M${at} ${8 * lane}v7`).join("");
      draw(svg, "path", { class: `landmarks ${kind}`, d });
    },
    shade(from, to) {
      const width = Math.max(x(to) - x(from), 3);
      draw(svg, "rect", { class: "played", x: x(from), y: TOP, width, height: BOTTOM - TOP });
    },
    mark(at, length) {
      rule.setAttribute("x1", x(at));
      rule.setAttribute("x2", x(at));
      dot.setAttribute("cx", x(at));
      dot.setAttribute("cy", y(length));
    },
  };
}

// Marks one state or one reaction in the pictures of the mechanism, or none for -1.
function lightUp(pictures, kind, number) {
  for (const group of pictures.querySelectorAll(`.${kind}.now`)) group.classList.remove("now");
  for (const group of pictures.querySelectorAll(`[data-${kind}="${number}"]`)) group.classList.add("now");
}
