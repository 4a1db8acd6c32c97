format: 1
paper: Chen et al. (2020)
claims:
  - id: table1.upper.h2
    where: Table 1
    says: RMSE of the upper zone with H = 2
    reported: 3.9878
    tolerance: 0.3988
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The paper's cell is one run and ours is the median of many. Single runs of the short search scatter by much more than the tolerance.
  - id: table1.upper.h3
    where: Table 1
    says: RMSE of the upper zone with H = 3
    reported: 3.0412
    tolerance: 0.3041
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The paper's cell is one run and ours is the median of many. Single runs of the short search scatter by much more than the tolerance.
  - id: table1.upper.h4
    where: Table 1
    says: RMSE of the upper zone with H = 4
    reported: 2.6995
    tolerance: 0.27
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The paper's cell is the best of five single runs, and ours is the median of many. Our own best of five comes close, and so does a long search.
  - id: table1.upper.h5
    where: Table 1
    says: RMSE of the upper zone with H = 5
    reported: 3.1109
    tolerance: 0.3111
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The paper's cell is one run and ours is the median of many. Single runs of the short search scatter by much more than the tolerance.
  - id: table1.upper.h6
    where: Table 1
    says: RMSE of the upper zone with H = 6
    reported: 2.9358
    tolerance: 0.2936
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The paper's cell is one run and ours is the median of many. Single runs of the short search scatter by much more than the tolerance.
  - id: table1.lower.h2
    where: Table 1
    says: RMSE of the lower zone with H = 2
    reported: 4.0218
    tolerance: 0.4022
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The outlet is not in the lower balance, so our median is nearly the same at every H. Single runs scatter with the swarm's luck, as the paper's row does.
  - id: table1.lower.h3
    where: Table 1
    says: RMSE of the lower zone with H = 3
    reported: 2.5430
    tolerance: 0.2543
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The outlet is not in the lower balance, so our median is nearly the same at every H. Single runs scatter with the swarm's luck, as the paper's row does.
  - id: table1.lower.h4
    where: Table 1
    says: RMSE of the lower zone with H = 4
    reported: 2.3368
    tolerance: 0.2337
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The outlet is not in the lower balance, so our median is nearly the same at every H. Single runs scatter with the swarm's luck, as the paper's row does.
  - id: table1.lower.h5
    where: Table 1
    says: RMSE of the lower zone with H = 5
    reported: 2.0099
    tolerance: 0.201
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The outlet is not in the lower balance, so our median is nearly the same at every H. Single runs scatter with the swarm's luck, as the paper's row does.
  - id: table1.lower.h6
    where: Table 1
    says: RMSE of the lower zone with H = 6
    reported: 3.0711
    tolerance: 0.3071
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The outlet is not in the lower balance, so our median is nearly the same at every H. Single runs scatter with the swarm's luck, as the paper's row does.
  - id: table1.shape
    where: Table 1
    says: The upper error falls from H = 2 to the sizes from 4 on, by as much as printed (within the central 90% of our months, and falling in most)
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The printed fall lies outside the central 90% of our months.
  - id: table1.scatter
    where: Table 1
    says: Each row scatters over H as widely as printed (both ranges within the central 90% of our months)
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: A printed range lies outside the central 90% of our months.
  - id: table2.model1.upper.rmse
    where: Table 2
    says: RMSE of Model 1 in the upper zone
    reported: 5.3008
    tolerance: 0.5301
    unit: K
    data: simulated
    headline: true
    calibrated: Three constants of the kiln were fitted to Model 1's four scores, and we chose the free run because it can reach them.
    why: This score varies widely from one simulated month to the next, so its median can leave the band that the calibration aimed at.
  - id: table2.model1.upper.r2
    where: Table 2
    says: R² of Model 1 in the upper zone
    reported: -0.4910
    tolerance: 0.1
    data: simulated
    calibrated: Three constants of the kiln were fitted to Model 1's four scores, and we chose the free run because it can reach them.
    why: This score varies widely from one simulated month to the next, so its median can leave the band that the calibration aimed at.
  - id: table2.model1.lower.rmse
    where: Table 2
    says: RMSE of Model 1 in the lower zone
    reported: 2.8503
    tolerance: 0.285
    unit: K
    data: simulated
    calibrated: Three constants of the kiln were fitted to Model 1's four scores, and we chose the free run because it can reach them.
    why: This score varies widely from one simulated month to the next, so its median can leave the band that the calibration aimed at.
  - id: table2.model1.lower.r2
    where: Table 2
    says: R² of Model 1 in the lower zone
    reported: 0.2538
    tolerance: 0.1
    data: simulated
    calibrated: Three constants of the kiln were fitted to Model 1's four scores, and we chose the free run because it can reach them.
    why: This score varies widely from one simulated month to the next, so its median can leave the band that the calibration aimed at.
  - id: table2.model2.upper.rmse
    where: Table 2
    says: RMSE of Model 2 in the upper zone (Table 1's run with H = 4 again)
    same_as: table1.upper.h4
    reported: 2.6995
    tolerance: 0.27
    unit: K
    data: simulated
    headline: true
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: This is Table 1's column for H = 4, which the paper picked as the best of five runs. A best run is lower than a median one. Our own best of five comes close, and so does a long search.
  - id: table2.model2.upper.r2
    where: Table 2
    says: R² of Model 2 in the upper zone
    reported: 0.2159
    tolerance: 0.1
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: Table 2's two upper rows imply different test variances, so no one test set gives all four numbers. Ours has about the variance of Model 1's row.
  - id: table2.model2.lower.rmse
    where: Table 2
    says: RMSE of Model 2 in the lower zone (Table 1's run with H = 4 again)
    same_as: table1.lower.h4
    reported: 2.3368
    tolerance: 0.2337
    unit: K
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The outlet is not in the lower balance, so Model 2 scores much as Model 1 does there. A lucky swarm reaches the printed value, and a median one does not.
  - id: table2.model2.lower.r2
    where: Table 2
    says: R² of Model 2 in the lower zone
    reported: 0.3059
    tolerance: 0.1
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The outlet is not in the lower balance, so Model 2 scores much as Model 1 does there.
  - id: h4-best
    where: Section 4.1
    says: H = 4 gives the lowest pooled error of H = 2 to 6
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The best size belongs to the plant, and ours was not built to need four states. Its winner changes from month to month, with the short search and with the long one. H = 4 does win in the printed table, which is one run.
  - id: beats-physics.upper
    where: Section 4.2
    says: The grey-box model beats the first-principles model in the upper zone
    data: simulated
    calibrated: The simulated outlet was built to be predictable from the sensor's inputs, as the paper assumes, after a plant without that property showed little gain.
    why: An unlucky swarm can undo what the sensor gains.
  - id: beats-physics.lower
    where: Section 4.2
    says: The grey-box model beats the first-principles model in the lower zone
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: The outlet is not in the lower balance. The small gain that arrives through the upper temperature is lost in the swarm's luck. It does show when both models are fitted exactly.
  - id: trend-index
    where: Equation 15
    says: The trend term raises the agreement of predicted and actual trends on test data
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    why: In the free run, by which the tables are scored, the term helps in some months and harms in others. It does help one step ahead, once the swarm has converged. The paper reports no test of it.
  - id: swarm
    where: Section 3.2
    says: The particle swarm reaches a lower fitness (15) than least squares
    data: simulated
    calibrated: The paper does not give the number of moves. We judge a swarm of 200, knowing that the 30 which give Table 1's scatter stop well above least squares.
    why: The trend reward is small, so the swarm must converge closely to get below least squares.
  - id: table2.consistent
    where: Table 2
    says: RMSE and R² of both models imply the same test variance
    data: printed
    calibrated: false
    why: RMSE squared over one minus R² is the variance of the test data, and the two models' rows give different values for it. They may have been scored on different points.
  - id: own.draw
    where: Table 1
    says: The ten printed errors together are a plausible single run of the short search on our kiln (5% level)
    data: simulated
    calibrated: We chose the short search, and the form of the kiln, with the paper's tables in view.
    own: true
    why: Shape and scatter are ordinary, but the smallest lower error is one that our kiln seldom reaches.
  - id: own.swarm-short
    where: Section 3.2
    says: A swarm that is stopped after 30 moves ends at a higher fitness (15) than least squares
    data: simulated
    calibrated: We had seen this outcome when we fixed the number of moves.
    own: true
  - id: own.sensor
    where: The soft sensor
    says: The soft sensor has under half the error of a constant outlet, in one simulated month
    data: simulated
    calibrated: The simulated outlet was built to be predictable from the sensor's inputs.
    own: true
  - id: own.online
    where: The soft sensor
    says: Run one sample at a time, the sensor gives the same estimates and deviations
    data: simulated
    calibrated: false
    own: true
  - id: own.calibration
    where: Calibration
    says: The calibration returns the kiln's three calibrated constants to within 3%
    data: simulated
    calibrated: The constants are this calibration's result, rounded.
    own: true
  - id: own.hidden
    where: Hidden share
    says: The gain over Model 1 is smaller when no sensor sees the outlet's driver
    data: simulated
    calibrated: We had seen this outcome on an earlier plant.
    own: true
  - id: own.readings
    where: One step beyond
    says: With the outlet's driver hidden, correcting the sensor by each new reading lowers the upper zone's error
    data: simulated
    calibrated: We turned to the correction after the filter showed no gain.
    own: true
  - id: own.building
    where: The building
    says: In a true free run the grey box beats Model 1, by more than the resampling interval
    data: measured
    calibrated: We had seen the errors when we chose this comparison.
    own: true
    why: The test period is too short to tell the two apart.
  - id: own.building-arx
    where: The building
    says: In a true free run the grey box beats a regression on lagged power that has the same data
    data: measured
    calibrated: We had seen the errors when we chose this comparison.
    own: true
    why: On equal data the two tie, and the regression needs no heater reading.
  - id: own.building-held
    where: The building
    says: In a true free run the estimated heater temperature beats holding the last reading
    data: measured
    calibrated: We had seen the errors when we chose this comparison.
    own: true
    why: The held reading does well at some sampling times and very badly at others, so the sensor is steadier but does not clearly win.
errata:
  - id: transition
    where: Equation 8
    kind: misprint
    printed: The update of A divides by a sum of products of the states' means.
    correction: It needs their second moments, which include their variance, or EM can lose likelihood.
    printed_math: 'A = \sum_t E(h_t h_{t-1}^\top) \Big[\sum_t E(h_{t-1}) E(h_{t-1}^\top)\Big]^{-1}'
    corrected_math: 'A = \sum_t E(h_t h_{t-1}^\top) \Big[\sum_t E(h_{t-1} h_{t-1}^\top)\Big]^{-1}'
    extraction: true
  - id: process-noise
    where: Equation 8
    kind: misprint
    printed: The last term in the update of the state noise uses the moment at time t.
    correction: It needs the moment at time t − 1. The difference fades on a long record.
    printed_math: '\dots + A\, E(h_t h_t^\top)\, A^\top'
    corrected_math: '\dots + A\, E(h_{t-1} h_{t-1}^\top)\, A^\top'
    extraction: true
  - id: first-sample
    where: Equation 9
    kind: misprint
    printed: The weighted loading matrix is inverted.
    correction: It is not square. It must be transposed, as in equation 5.
    printed_math: 'l_1 = \mu_\pi + L_1 (\Sigma_e^{-1} P)^{-1} (x_1 - \mu_x)'
    corrected_math: 'l_1 = \mu_\pi + L_1 (\Sigma_e^{-1} P)^\top (x_1 - \mu_x)'
    extraction: true
  - id: variances
    where: Table 2
    kind: ambiguity
    printed: The test points are drawn at random, and the paper does not say that both models got the same draw. Their RMSE and R² imply different test variances.
    correction: We score both models on the same points. If the authors did so too, a number is misprinted or mislabelled, but we cannot show that they did.
  - id: exchange
    where: Equation 12
    kind: ambiguity
    printed: An exchange term between the halves has the same sign in both equations, but each has a coefficient of its own, whose sign is not given.
    correction: We take the two to be equal and opposite, so that heat is conserved. The fitted equation 13 is the same either way.
  - id: horizon
    where: Section 4
    kind: ambiguity
    printed: The paper does not say how far ahead its models predict.
    correction: We fit one step ahead and test in a free run, and show the one-step errors beside it.
  - id: model1-outlet
    where: Section 4.2
    kind: ambiguity
    printed: The paper does not say what Model 1 uses for the outlet temperature.
    correction: We hold it constant, and show the last reading held beside it.
  - id: missing-outputs
    where: Equations 4 to 8
    kind: ambiguity
    printed: The outlet is missing from some rows, but the equations of EM use it in every row.
    correction: We keep every row, and leave out only the terms of a missing reading.
