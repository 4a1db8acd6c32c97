format: 1
paper: Huang, Mao and Jia (2015)
claims:
- id: table2.deviation0
  where: Table 2
  says: Relative RMSE in percent of the MPLS model at 0% temperature deviation
  reported: 1.3
  tolerance: 0.195
  unit: '%'
  headline: true
  data: simulated
  calibrated: The width of the past feed profiles was fitted to it, on other seeds.
- id: table2.deviation3
  where: Table 2
  says: Relative RMSE in percent of the MPLS model at 3% temperature deviation
  reported: 1.6
  tolerance: 0.24
  unit: '%'
  data: simulated
  calibrated: The interpretation of the deviation is the closest of eight, chosen on other seeds, and
    the width of the history was fitted to the first entry.
  why: Our error rises more evenly with the deviation than the paper's does, so the middle entry lies
    at the upper edge of its tolerance.
- id: table2.deviation5
  where: Table 2
  says: Relative RMSE in percent of the MPLS model at 5% temperature deviation
  reported: 2.4
  tolerance: 0.36
  unit: '%'
  data: simulated
  calibrated: The interpretation of the deviation is the closest of eight, chosen on other seeds, and
    the width of the history was fitted to the first entry.
- id: table1.precipitates
  where: Table 1
  says: The printed kinetics precipitate most of the feed
  data: simulated
  calibrated: The paper gives no unit of concentration. This holds only in g/m³, one of four
    interpretations that we tried, and then with crystals of millimetres. In mol/m³ almost nothing
    precipitates. The rest of the chapter uses a changed nucleation constant.
- id: near-optimum
  where: Figure 5
  says: Modifier adaptation ends within 3% of the true optimum
  data: simulated
  calibrated: We judge on the collinear history, which we knew to favour the paper. It holds less
    often on the independent one, and with noise. It also holds without the modifiers, so it is
    evidence for the model and the penalty more than for them.
  why: The method stalls a few per cent short in some seeds, because its gradient learns few of
    the eleven directions.
- id: beats-ilc
  where: Figure 5
  says: Modifier adaptation ends above iterative learning control
  data: simulated
  calibrated: We judge on the collinear history and with eleven components, which we knew to favour
    the paper.
  why: Its median is the higher and it climbs far sooner, but it wins in fewer than four seeds of
    five against a rival that is tuned as carefully. The claim holds if the rival must use the same
    eleven components, and on several variants of our plant. So our choices may be the cause.
- id: beats-two-step
  where: Figure 5
  says: Modifier adaptation ends above the two-step method
  data: simulated
  calibrated: We judge on the collinear history and with eleven components, which we knew to favour
    the paper. It fails with three components, or with their number chosen by cross-validation.
  why: The plain two-step method does well when it keeps only two components. With the same eleven
    it ends far lower, as in the paper.
- id: ilc-beats-two-step
  where: Figure 5
  says: Iterative learning control ends above the two-step method
  data: simulated
  calibrated: The forms of both rivals are ours, and we had seen their results when we took the plain
    two-step method as the paper's. It fails on several variants of our plant, and in a short campaign.
  why: The plain two-step method does well when it keeps only two components.
- id: profile-converges
  where: Figure 6
  says: The feed profile converges
  data: simulated
  calibrated: The paper defines neither convergence nor a campaign's length. We fixed both after
    seeing how our profiles settle, and judge on the collinear history. It fails with three components,
    and with noise.
- id: t2.faster
  where: Figure 7
  says: The T² penalty speeds up the early batches
  data: simulated
  calibrated: We judge on the collinear history, which we knew to favour the paper. It holds less
    often on the independent one.
- id: t2.higher
  where: Figure 8
  says: Without the T² penalty the result is lower
  data: simulated
  calibrated: We judge on the collinear history, which we knew to favour the paper. It holds less
    often on the independent one.
- id: disturbed.converges
  where: Figure 9
  says: Under concentration disturbances modifier adaptation ends within 5% of the optimum
  data: simulated
  calibrated: We judge on the collinear history, which we knew to favour the paper. It holds less
    often on the independent one. It also holds without the modifiers.
  why: Broyden's update takes a disturbance for a slope, which throws some campaigns off.
- id: disturbed.steadier
  where: Figure 9
  says: Under those disturbances it fluctuates less than the two-step method
  data: simulated
  calibrated: false
  why: Broyden's update takes each disturbance for a slope, while the two-step method averages
    over all batches. The paper gives neither the size of its disturbances nor its settings.
- id: own.modifiers
  where: Ranking
  says: Modifier adaptation ends above the same model and penalty without modifiers
  data: simulated
  calibrated: We had seen this outcome before we stated it.
  why: In some seeds Broyden's slope is worse than the model's own.
  own: true
- id: own.same-model
  where: Ranking
  says: When all three methods use eleven components, modifier adaptation ends above both rivals
  data: simulated
  calibrated: We had seen this on the tuning seeds before we stated it.
  why: Modifier adaptation stalls early in some seeds.
  own: true
- id: own.optimum
  where: Crystalliser
  says: The best profile is a ramp from the lowest flow to the highest, and no random start beats
    it
  data: simulated
  calibrated: false
  own: true
- id: own.campaign
  where: Method
  says: A campaign reloaded every day keeps its limits, survives a lost batch and beats every
    past batch
  data: simulated
  calibrated: false
  own: true
- id: own.widths
  where: Prediction
  says: The stored widths of the histories are those that the calibration finds
  data: simulated
  calibrated: false
  own: true
- id: own.settings
  where: Tuning
  says: The stored settings score as well as the best of their grids
  data: simulated
  calibrated: false
  own: true
- id: own.independent
  where: Ranking
  says: On an independent history, iterative learning control ends above modifier adaptation
  data: simulated
  calibrated: false
  own: true
- id: own.fixed-point
  where: Penalty
  says: Even with the true gradient, every increase of the penalty lowers the final size
  data: simulated
  calibrated: false
  own: true
- id: own.directions
  where: Penalty
  says: A campaign moves in at most six of eleven directions
  data: simulated
  calibrated: false
  own: true
- id: own.beyond
  where: Beyond
  says: With one setting, the trust region reaches 98% of the optimum within 15 batches in 90%
    of seeds, on each history
  data: simulated
  calibrated: false
  own: true
- id: own.dryer
  where: Dryer
  says: Predicting forward in time, PLS on four signals beats every simple rival by more than chance
  data: measured
  calibrated: The four signals were picked from plots of all the batches.
  why: A line on the previous batch's level does as well, and there are too few batches to tell most
    of the rivals apart.
  own: true
errata:
- id: dilution
  where: Equation 7
  kind: error
  printed: The feed term already includes dilution, and dilution is subtracted again.
  printed_math: '\begin{aligned} \dot C = {} & \frac{F C_B V_0}{(V_0 + F t)^2} - \frac{F C}{V} \\ & - 3 \rho k_V G \mu_2 \end{aligned}'
  correction: Oxalate is then lost. The feed term should be flow times feed concentration over
    volume.
  corrected_math: '\begin{aligned} \dot C = {} & \frac{F C_B}{V} - \frac{F C}{V} \\ & - 3 \rho k_V G \mu_2 \end{aligned}'
- id: amount
  where: Equation 11
  kind: misprint
  printed: The amount fed, in mol, is flow in m³/s times time.
  printed_math: 'M = u \cdot t'
  correction: That is a volume, and cannot reach the lower limit in the paper's (20). The feed's
    concentration is missing.
  corrected_math: 'M = C_B \, u \cdot t'
- id: filter
  where: Section 3.2
  kind: ambiguity
  printed: In our copy, the sentence that motivates the filter has the gain K in front of the unfiltered
    optimum.
  correction: We take the letter as stray. The paper's (16) is right, and nothing rests on the sentence.
- id: nucleation
  where: Table 1
  kind: ambiguity
  printed: The nucleation coefficient is 8.3 × 10¹¹, and concentration has no stated unit.
  correction: No unit that we tried gives a fine powder. We take mol/m³ and 8.3 × 10³¹, one of several
    possible repairs.
- id: exponents
  where: Equation 6
  kind: ambiguity
  printed: Our copy of the text calls γ the growth exponent and β the supersaturation.
  correction: We follow the equation, in which γ is the exponent of the stirring speed and β that of
    growth.
- id: deviation
  where: Table 2
  kind: ambiguity
  printed: The temperature deviates by 3 and 5%, on an unstated scale.
  correction: We take per cent of 25 °C, as three standard deviations. Per cent of the temperature in
    kelvin gives errors many times larger.
