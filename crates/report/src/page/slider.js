"use strict";
for (const slider of document.querySelectorAll(".slider")) {
  const { times, tracks, moving } = JSON.parse(slider.dataset.motion);
  const [button, input, output] = slider.children;
  const svg = slider.parentElement.querySelector("svg");
  const dots = tracks.map(([color]) => {
    const dot = document.createElementNS(svg.namespaceURI, "circle");
    dot.setAttribute("class", "agent");
    dot.setAttribute("fill", color);
    dot.setAttribute("r", tracks.length > 16 ? 25 : 50);
    return svg.appendChild(dot);
  });
  const shapes = svg.querySelectorAll(".moving");
  const show = () => {
    const step = input.valueAsNumber;
    tracks.forEach(([, spots], agent) => {
      dots[agent].setAttribute("cx", spots[step][0]);
      dots[agent].setAttribute("cy", spots[step][1]);
    });
    moving.forEach((attributes, shape) => {
      for (const name in attributes) shapes[shape].setAttribute(name, attributes[name][step]);
    });
    output.textContent = times[step];
    input.setAttribute("aria-valuetext", output.textContent);
  };
  let timer = null;
  const pause = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  button.addEventListener("click", () => {
    if (timer !== null) return pause();
    if (input.value === input.max) input.value = 0;
    button.textContent = "Pause";
    show();
    timer = setInterval(() => {
      input.stepUp();
      show();
      if (input.value === input.max) pause();
    }, 50);
  });
  input.addEventListener("input", () => {
    pause();
    show();
  });
  slider.hidden = false;
  show();
}
