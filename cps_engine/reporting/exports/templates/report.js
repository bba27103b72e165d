// Every number was computed beforehand. This only draws them.
const specOf = (element) => JSON.parse(element.querySelector("script").textContent);
// Plots keep one width, and print shrinks the page as a whole: a redraw can miss the printer.
const config = { ...CONFIG, responsive: false };

function setUpSlider(box) {
  const { shapes, frames } = specOf(box);
  const input = box.querySelector("input");
  const stops = box.querySelectorAll(".stop");
  const show = () => {
    const at = Number(input.value);
    const label = stops[at].dataset.label;
    stops.forEach((stop, place) => (stop.hidden = place !== at));
    box.querySelector("output").textContent = label;
    input.setAttribute("aria-valuetext", label);
    const { data, layout } = frames[at];
    return Plotly.react(box.querySelector(".plot"), data, { ...layout, shapes }, config);
  };
  input.addEventListener("input", show);
  return show();
}

function drawFigure(figure) {
  const { data, layout } = specOf(figure);
  return Plotly.newPlot(figure.querySelector(".plot"), data, layout, config);
}

Promise.all([
  ...Array.from(document.querySelectorAll("figure"), drawFigure),
  ...Array.from(document.querySelectorAll(".slider"), setUpSlider),
]).then(() => document.body.classList.add("drawn"));
